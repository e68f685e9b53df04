! March a column of air across one surface.
!
! The flow behind an edge is nearly self-similar, so steps grow in proportion to the distance
! from it. Each result is a side step off that march, and so does not depend on the others.
module marching_driver
   use orowind_kinds, only: dp
   use marching_column, only: column_t, flow_t, system_t, new_flow, new_system
   use marching_step, only: take_step, diagnose
   implicit none (type, external)
   private
   public :: march

   integer, parameter :: finished = 0, stalled = 1
   integer, parameter :: most_retries = 200
   real(dp), parameter :: least_kept = 0.7_dp

contains

   ! From the profiles u_edge and e_edge at the edge to those at the increasing `distances`.
   pure subroutine march(closure, column, u_edge, e_edge, distances, first_step, growth, tolerance, &
                         u, e, w, stress, status)
      integer, intent(in) :: closure
      type(column_t), intent(in) :: column
      real(dp), intent(in) :: u_edge(0:), e_edge(:), distances(:), first_step, growth, tolerance
      real(dp), intent(out) :: u(0:, :), e(:, :), w(:, :), stress(:, :)
      integer, intent(out) :: status
      type(flow_t) :: flows(0:2)
      type(system_t) :: system
      real(dp) :: x, step, last_step, trial
      integer :: wanted, now, before, next, retries
      logical :: arriving, converged

      flows = new_flow(u_edge, e_edge)
      system = new_system(column%n)
      x = 0
      step = first_step
      last_step = 0
      now = 0
      retries = 0
      wanted = 1
      status = stalled
      do while (wanted <= size(distances))
         before = modulo(now - 1, 3)
         next = modulo(now + 1, 3)
         ! A side step is never much shorter than a full one, which would leave W to rounding.
         arriving = distances(wanted) - x <= 1.5_dp*step
         trial = merge(distances(wanted) - x, step, arriving)
         call take_step(closure, column, flows(before), flows(now), last_step, trial, &
                        merge(tolerance/100, tolerance, arriving), system, flows(next), converged)
         ! Extrapolating from a step that took most of the speed away would stall the next one.
         if (.not. converged .or. any(flows(next)%u < least_kept*flows(now)%u)) then
            retries = retries + 1
            if (retries > most_retries) return
            step = trial/4
         else if (arriving) then
            call diagnose(closure, column, flows(next), system)
            u(:, wanted) = flows(next)%u
            e(:, wanted) = flows(next)%e(1:)
            w(:, wanted) = flows(next)%w
            stress(:, wanted) = flows(next)%stress
            wanted = wanted + 1
         else
            x = x + step
            now = next
            last_step = step
            step = min(1.5_dp*step, max(first_step, growth*x))
         end if
      end do
      status = finished
   end subroutine march
end module marching_driver
