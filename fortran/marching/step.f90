! One implicit step of the boundary-layer equations
!
!    (U^2)_x + (W U)_z = tau_z,     U_x + W_z = 0,
!
! by the two-step backward difference formula. Both are differenced in this flux form, so mass
! and momentum are conserved to the tolerance of the iteration. Speed and energy are solved for
! together by Newton's method, because Peterson's stress is the energy; W lags by one iteration.
module marching_step
   use orowind_kinds, only: dp
   use orowind_thomas, only: solve_block_tridiagonal
   use marching_column, only: column_t, flow_t, system_t
   use marching_closures, only: evaluate_stress, closure_rows
   implicit none (type, external)
   private
   public :: take_step

   integer, parameter :: most_iterations = 40

contains

   ! Steps a distance `step` from `now` to `next`. `before` lies `last_step` upwind of `now`;
   ! a `last_step` of 0 starts afresh, with a first-order step.
   pure subroutine take_step(closure, column, before, now, last_step, step, tolerance, system, next, converged)
      integer, intent(in) :: closure
      type(column_t), intent(in) :: column
      type(flow_t), intent(in) :: before, now
      real(dp), intent(in) :: last_step, step, tolerance
      type(system_t), intent(inout) :: system
      type(flow_t), intent(inout) :: next
      logical, intent(out) :: converged
      real(dp), allocatable :: past_u(:), past_square(:), past_e(:), weight(:)
      real(dp) :: ratio, lead, rate
      integer :: iteration, n

      n = column%n
      ratio = 0
      if (last_step > 0) ratio = step/last_step
      ! The streamwise derivative of any f is rate*(f - past_f).
      rate = (1 + 2*ratio)/((1 + ratio)*step)
      lead = ratio**2/(1 + 2*ratio)
      allocate (past_u(n), past_square(n), past_e(n), weight(n))
      past_u(:) = now%u(1:) + lead*(now%u(1:) - before%u(1:))
      past_square(:) = now%u(1:)**2 + lead*(now%u(1:)**2 - before%u(1:)**2)
      past_e(:) = max(now%e + lead*(now%e - before%e), now%e/2)  ! the floor keeps e positive

      next%u(:) = max(now%u + ratio*(now%u - before%u), now%u/2)
      next%e(:) = max(now%e + ratio*(now%e - before%e), now%e/2)
      converged = .false.
      do iteration = 0, most_iterations
         call apply_continuity(column, rate, past_u, next)
         call evaluate_stress(closure, column, next, system)
         if (converged) return
         if (iteration == 0) call weigh_faces(next, weight)
         call momentum_rows(column, next, rate, past_u, past_square, weight, system)
         call closure_rows(closure, column, next, rate, past_e, system)
         call solve_block_tridiagonal(n, system%lower, system%diagonal, system%upper, system%change)
         associate (du => system%change(1, :), de => system%change(2, :))
            converged = all(abs(du) < tolerance*next%u(1:) .and. abs(de) < 10*tolerance*next%e)
            next%u(1:) = min(max(next%u(1:) + du, next%u(1:)/4), 4*next%u(1:))
            next%e(:) = min(max(next%e + de, next%e/4), 16*next%e)
         end associate
      end do
      converged = .false.
   end subroutine take_step

   pure subroutine apply_continuity(column, rate, past_u, flow)
      type(column_t), intent(in) :: column
      real(dp), intent(in) :: rate, past_u(:)
      type(flow_t), intent(inout) :: flow
      integer :: j

      flow%w(1) = 0
      do j = 1, column%n - 1
         flow%w(j + 1) = flow%w(j) - rate*column%volume(j)*(flow%u(j) - past_u(j))
      end do
   end subroutine apply_continuity

   ! The share of the node above in the speed that W carries through each face: a half where the
   ! profile is smooth, and leaning upwind at a front (van Leer's limiter). Peterson's stress gives
   ! the speed no diffusion of its own, and with plain halves it stalls the air next to the ground.
   pure subroutine weigh_faces(flow, weight)
      type(flow_t), intent(in) :: flow
      real(dp), intent(out) :: weight(:)
      real(dp) :: here, upwind, share
      integer :: j, side

      weight = 0.5_dp
      do j = 2, size(weight) - 1
         side = merge(j - 1, j + 1, flow%w(j) > 0)
         here = flow%u(j) - flow%u(j - 1)
         upwind = flow%u(side) - flow%u(side - 1)
         share = 0
         if (here*upwind > 0) share = upwind/(here + upwind)
         weight(j) = merge(share, 1 - share, flow%w(j) > 0)
      end do
   end subroutine weigh_faces

   ! Row 1 of Newton's system: the momentum budget round each node, less U times its mass budget.
   pure subroutine momentum_rows(column, flow, rate, past_u, past_square, weight, system)
      type(column_t), intent(in) :: column
      type(flow_t), intent(in) :: flow
      real(dp), intent(in) :: rate, past_u(:), past_square(:), weight(:)
      type(system_t), intent(inout) :: system
      real(dp) :: mass, from_below, from_above
      integer :: j

      associate (n => column%n, u => flow%u, w => flow%w, per_u => system%stress_per_u, per_e => system%stress_per_e)
         do j = 1, n - 1
            mass = rate*column%volume(j)
            from_below = w(j)*(1 - weight(j))
            from_above = -w(j + 1)*weight(j + 1)
            system%change(1, j) = flow%stress(j + 1) - flow%stress(j) - mass*(u(j)*past_u(j) - past_square(j)) &
                                  + from_below*(u(j - 1) - u(j)) + from_above*(u(j + 1) - u(j))
            system%lower(1, 1, j) = -from_below - per_u(j)
            system%upper(1, 1, j) = -from_above - per_u(j + 1)
            system%diagonal(1, 1, j) = mass*past_u(j) + from_below + from_above + per_u(j) + per_u(j + 1)
            system%diagonal(1, 2, j) = per_e(j)
            system%upper(1, 2, j) = -per_e(j + 1)
         end do
         ! The shear at the top keeps its upwind value.
         system%lower(1, 1, n) = -1
         system%diagonal(1, 1, n) = 1
         system%change(1, n) = 0
      end associate
   end subroutine momentum_rows
end module marching_step
