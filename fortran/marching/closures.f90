! The closures: the stress, and the equation for the scaled energy e = aE. With g = dU/dzeta,
!
!    mixing length          tau = k^2 g |g|       e = k^2 g^2
!    exchange coefficient   tau = k sqrt(e) g     e = its value at the ground, k^2 g^2
!    Glushko                tau = k sqrt(e) g     e is transported
!    Peterson               tau = e               e is transported
!
! and transport is  U e_x + W e_z = [a tau g + (k sqrt(e) e_zeta)_zeta - a e^1.5 / k] / (z + z0).
module marching_closures
   use orowind_kinds, only: dp
   use marching_column, only: column_t, flow_t, system_t
   implicit none (type, external)
   private
   public :: evaluate_stress, closure_rows

   integer, parameter :: mixing_length = 1, glushko = 2, peterson = 3, exchange_coefficient = 4
   real(dp), parameter :: k = 0.4_dp, a = 0.16_dp

contains

   ! The stress on each face, with its derivatives by the speed above and by the energy.
   pure subroutine evaluate_stress(closure, column, flow, system)
      integer, intent(in) :: closure
      type(column_t), intent(in) :: column
      type(flow_t), intent(inout) :: flow
      type(system_t), intent(inout) :: system

      associate (n => column%n, h => column%log_depth, u => flow%u, stress => flow%stress, &
                 per_u => system%stress_per_u, per_e => system%stress_per_e, q => system%root_e)
         q = sqrt(flow%e)
         select case (closure)
         case (mixing_length)
            per_u = 2*(k/h)**2*abs(u(1:) - u(:n - 1))
            per_e = 0
            stress = per_u*(u(1:) - u(:n - 1))/2
         case (peterson)
            per_u = 0
            per_e = 1
            stress = flow%e
         case default
            per_u = k*q/h
            stress = per_u*(u(1:) - u(:n - 1))
            per_e = stress/(2*flow%e)
         end select
      end associate
   end subroutine evaluate_stress

   ! Row 2 of Newton's system. The streamwise derivative of e is rate*(e - past_e).
   pure subroutine closure_rows(closure, column, flow, rate, past_e, system)
      integer, intent(in) :: closure
      type(column_t), intent(in) :: column
      type(flow_t), intent(in) :: flow
      real(dp), intent(in) :: rate, past_e(:)
      type(system_t), intent(inout) :: system
      real(dp) :: friction

      system%upper(2, :, :) = 0
      select case (closure)
      case (glushko, peterson)
         call transport_rows(column, flow, rate, past_e, system)
      case (exchange_coefficient)
         system%lower(2, 2, :) = -1
         system%diagonal(2, 2, :) = 1
         system%change(2, 2:) = flow%e(:column%n - 1) - flow%e(2:)
         friction = k*flow%u(1)/column%log_depth(1)
         system%diagonal(2, 1, 1) = -2*friction*k/column%log_depth(1)
         system%change(2, 1) = friction**2 - flow%e(1)
      case default
         system%diagonal(2, 2, :) = 1
         system%change(2, :) = 0
      end select
   end subroutine closure_rows

   ! The energy budget of the layer between two nodes. None crosses the ground; the top is held.
   pure subroutine transport_rows(column, flow, rate, past_e, system)
      type(column_t), intent(in) :: column
      type(flow_t), intent(in) :: flow
      real(dp), intent(in) :: rate, past_e(:)
      type(system_t), intent(inout) :: system
      real(dp) :: inertia, ageing, rise, per_rise, loss, below, above, from_below, from_above
      integer :: j, i

      associate (u => flow%u, e => flow%e, w => flow%w, q => system%root_e)
         above = 0
         do j = 1, column%n - 1
            i = max(j - 1, 1)
            below = above
            above = k*column%per_log_volume(j)
            ! Centred advection, turning upwind where it would make a neighbour's weight negative.
            from_below = max(w(j)/2, w(j) - below*q(i), -below*q(i))
            from_above = max(-w(j)/2, -w(j) - above*q(j + 1), -above*q(j + 1))
            if (j == 1) from_below = 0
            inertia = rate*column%depth(j)*(u(j) + u(j - 1))/2
            ageing = rate*column%depth(j)*(e(j) - past_e(j))/2
            rise = u(j) - u(j - 1)
            per_rise = a*(flow%stress(j) + system%stress_per_u(j)*rise)
            loss = a/k*column%log_depth(j)*q(j)

            system%change(2, j) = a*flow%stress(j)*rise - loss*e(j) - inertia*(e(j) - past_e(j)) &
                                  + from_below*(e(i) - e(j)) + from_above*(e(j + 1) - e(j)) &
                                  + 2*(below*(q(i)*e(i) - q(j)*e(j)) + above*(q(j + 1)*e(j + 1) - q(j)*e(j)))/3
            system%lower(2, 1, j) = ageing + per_rise
            system%diagonal(2, 1, j) = ageing - per_rise
            system%lower(2, 2, j) = -from_below - below*q(i)
            system%upper(2, 2, j) = -from_above - above*q(j + 1)
            system%diagonal(2, 2, j) = inertia + 1.5_dp*loss - a*system%stress_per_e(j)*rise &
                                       + from_below + from_above + (below + above)*q(j)
         end do
      end associate
      system%diagonal(2, 2, column%n) = 1
      system%change(2, column%n) = 0
   end subroutine transport_rows
end module marching_closures
