! The closures: the stress, and the equation for the scaled energy e = aE. With g = dU/dzeta,
!
!    mixing length          tau = k^2 g |g|       e is not used
!    exchange coefficient   tau = k sqrt(e) g     e = its value at the ground, k^2 g^2
!    Glushko                tau = k sqrt(e) g     e is transported
!    Peterson               tau = e               e is transported
!
! and transport is  U e_x + W e_z = [a tau g + (k sqrt(e) e_zeta)_zeta - a e^1.5 / k] / (z + z0).
! Peterson's stress lets the speed form fronts, so a small share of Glushko's is mixed into it.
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

      associate (n => column%n, per_h => column%per_log_depth, u => flow%u, stress => flow%stress, &
                 per_u => system%stress_per_u, per_e => system%stress_per_e, q => system%root_e)
         if (closure /= mixing_length) q = sqrt(flow%e)
         select case (closure)
         case (mixing_length)
            per_u = 2*(k*per_h)**2*abs(u(1:) - u(:n - 1))
            stress = per_u*(u(1:) - u(:n - 1))/2
         case (peterson)
            per_u = column%smoothing*k*q(1:)*per_h
            stress = per_u*(u(1:) - u(:n - 1))
            per_e = stress/(2*flow%e(1:)) + (1 - column%smoothing)
            stress = stress + (1 - column%smoothing)*flow%e(1:)
         case default
            per_u = k*q(1:)*per_h
            stress = per_u*(u(1:) - u(:n - 1))
            per_e = stress/(2*flow%e(1:))
         end select
      end associate
   end subroutine evaluate_stress

   ! Row 2 of Newton's system.
   pure subroutine closure_rows(closure, column, flow, system)
      integer, intent(in) :: closure
      type(column_t), intent(in) :: column
      type(flow_t), intent(in) :: flow
      type(system_t), intent(inout) :: system
      real(dp) :: friction

      system%upper(:, 2, :) = 0
      system%diagonal(:, 2, 2) = 1
      system%change(:, 2) = 0
      select case (closure)
      case (glushko, peterson)
         call transport_rows(column, flow, system)
      case (exchange_coefficient)
         system%lower(2:, 2, 2) = -1
         system%change(2:, 2) = flow%e(1:column%n - 1) - flow%e(2:)
         friction = k*flow%u(1)*column%per_log_depth(1)
         system%diagonal(1, 2, 1) = -2*friction*k*column%per_log_depth(1)
         system%change(1, 2) = friction**2 - flow%e(1)
      case default
         continue
      end select
   end subroutine closure_rows

   ! The energy budget of the layer between two nodes. None crosses the ground; the top is held.
   pure subroutine transport_rows(column, flow, system)
      type(column_t), intent(in) :: column
      type(flow_t), intent(in) :: flow
      type(system_t), intent(inout) :: system
      real(dp) :: inertia, ageing, rise, per_rise, loss, below, above, from_below, from_above
      integer :: j

      associate (u => flow%u, e => flow%e, w => flow%w, q => system%root_e, rate => system%rate)
         !$omp simd private(inertia, ageing, rise, per_rise, loss, below, above, from_below, from_above)
         do j = 1, column%n - 1
            below = k*column%per_log_volume(j - 1)
            above = k*column%per_log_volume(j)
            ! Centred advection, turning upwind where it would make a neighbour's weight negative.
            from_below = max(w(j)/2, w(j) - above*q(j + 1), -below*q(j - 1))
            from_above = from_below - w(j)
            inertia = rate*column%depth(j)*(u(j) + u(j - 1))/2
            ageing = rate*column%depth(j)*(e(j) - system%past_e(j))/2
            rise = u(j) - u(j - 1)
            per_rise = a*(flow%stress(j) + system%stress_per_u(j)*rise)
            loss = a/k*column%log_depth(j)*q(j)

            system%change(j, 2) = a*flow%stress(j)*rise - loss*e(j) - inertia*(e(j) - system%past_e(j)) &
                                  + from_below*(e(j - 1) - e(j)) + from_above*(e(j + 1) - e(j)) &
                                  + (2.0_dp/3)*(below*(q(j - 1)*e(j - 1) - q(j)*e(j)) &
                                                + above*(q(j + 1)*e(j + 1) - q(j)*e(j)))
            system%lower(j, 2, 1) = ageing + per_rise
            system%diagonal(j, 2, 1) = ageing - per_rise
            system%lower(j, 2, 2) = -from_below - below*q(j - 1)
            system%upper(j, 2, 2) = -from_above - above*q(j + 1)
            system%diagonal(j, 2, 2) = inertia + 1.5_dp*loss - a*system%stress_per_e(j)*rise &
                                       + from_below + from_above + (below + above)*q(j)
            system%per_w(j, 2) = (e(j + 1) - e(j - 1))/2
         end do
      end associate
   end subroutine transport_rows
end module marching_closures
