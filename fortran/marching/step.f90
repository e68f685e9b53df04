! One implicit step of the boundary-layer equations
!
!    (U^2)_x + (W U)_z = tau_z,     U_x + W_z = 0,
!
! by the two-step backward difference formula. Both are differenced in this flux form, so mass
! and momentum are conserved to the tolerance of the iteration. U, W and the energy are solved
! for together by Newton's method, so that one iteration from an extrapolated start usually does.
module marching_step
   use orowind_kinds, only: dp
   use orowind_thomas, only: solve_block_tridiagonal
   use marching_column, only: column_t, flow_t, system_t
   use marching_closures, only: evaluate_stress, closure_rows
   implicit none (type, external)
   private
   public :: take_step, diagnose

   integer, parameter :: most_iterations = 20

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
      real(dp) :: ratio, lead
      integer :: iteration

      ratio = 0
      if (last_step > 0) ratio = step/last_step
      lead = ratio**2/(1 + 2*ratio)
      system%rate = (1 + 2*ratio)/((1 + ratio)*step)
      system%w_per_u(:) = -system%rate*column%volume
      system%past_u(:) = now%u(1:) + lead*(now%u(1:) - before%u(1:))
      system%past_square(:) = now%u(1:)**2 + lead*(now%u(1:)**2 - before%u(1:)**2)
      ! The floors keep speed and energy positive where they fall fast.
      system%past_e(:) = max(now%e(1:) + lead*(now%e(1:) - before%e(1:)), now%e(1:)/2)
      next%u(:) = max(now%u + ratio*(now%u - before%u), now%u/2)
      next%e(:) = max(now%e + ratio*(now%e - before%e), now%e/2)

      do iteration = 1, most_iterations
         call diagnose(closure, column, next, system)
         if (iteration == 1) call share_faces(next, system%share)  ! then held, so Newton cannot cycle
         call momentum_rows(column, next, system)
         call closure_rows(closure, column, next, system)
         call solve_block_tridiagonal(column%n, system%lower, system%diagonal, system%upper, system%per_w, &
                                      system%w_per_u, system%change)
         associate (du => system%change(:, 1), de => system%change(:, 2), u => next%u(1:), e => next%e(1:))
            converged = count(abs(du) < tolerance*u .and. abs(de) < 2*tolerance*e) == column%n
            u = min(max(u + du, u/4), 4*u)
            e = min(max(e + de, e/4), 16*e)
         end associate
         next%e(0) = next%e(1)
         if (converged) return
      end do
   end subroutine take_step

   ! The vertical speed and the stress that go with the flow's speed and energy.
   pure subroutine diagnose(closure, column, flow, system)
      integer, intent(in) :: closure
      type(column_t), intent(in) :: column
      type(flow_t), intent(inout) :: flow
      type(system_t), intent(inout) :: system
      real(dp) :: w
      integer :: j

      w = 0
      do j = 1, column%n
         flow%w(j) = w
         w = w + system%w_per_u(j)*(flow%u(j) - system%past_u(j))
      end do
      call evaluate_stress(closure, column, flow, system)
   end subroutine diagnose

   ! The share of the node above in the speed that W carries through each face: a half where the
   ! profile is smooth, and leaning upwind at a front (van Leer's limiter). Peterson's stress gives
   ! the speed no diffusion of its own, and with plain halves it stalls the air next to the ground.
   pure subroutine share_faces(flow, share)
      type(flow_t), intent(in) :: flow
      real(dp), contiguous, intent(inout) :: share(:)
      real(dp) :: below, here, above, upwind, part
      integer :: j

      !$omp simd private(below, here, above, upwind, part)
      do j = 2, size(share) - 1
         below = flow%u(j - 1) - flow%u(j - 2)
         here = flow%u(j) - flow%u(j - 1)
         above = flow%u(j + 1) - flow%u(j)
         upwind = merge(below, above, flow%w(j) > 0)
         part = max(sign(1.0_dp, here)*upwind, 0.0_dp)/(abs(here) + abs(upwind) + tiny(here))
         share(j) = merge(part, 1 - part, flow%w(j) > 0)
      end do
   end subroutine share_faces

   ! Row 1 of Newton's system: the momentum budget round each node, less U times its mass budget.
   pure subroutine momentum_rows(column, flow, system)
      type(column_t), intent(in) :: column
      type(flow_t), intent(in) :: flow
      type(system_t), intent(inout) :: system
      real(dp) :: mass, from_below, from_above, rise_below, rise_above
      integer :: j

      associate (n => column%n, u => flow%u, w => flow%w, per_u => system%stress_per_u, share => system%share)
         !$omp simd private(mass, from_below, from_above, rise_below, rise_above)
         do j = 1, n - 1
            mass = -system%w_per_u(j)
            from_below = w(j)*(1 - share(j))
            from_above = -w(j + 1)*share(j + 1)
            rise_below = u(j) - u(j - 1)
            rise_above = u(j + 1) - u(j)
            system%change(j, 1) = flow%stress(j + 1) - flow%stress(j) - from_below*rise_below + from_above*rise_above &
                                  - mass*(u(j)*system%past_u(j) - system%past_square(j))
            system%lower(j, 1, 1) = -from_below - per_u(j)
            system%upper(j, 1, 1) = -from_above - per_u(j + 1)
            system%diagonal(j, 1, 1) = mass*(system%past_u(j) - share(j + 1)*rise_above) &
                                       + from_below + from_above + per_u(j) + per_u(j + 1)
            system%diagonal(j, 1, 2) = system%stress_per_e(j)
            system%upper(j, 1, 2) = -system%stress_per_e(j + 1)
            system%per_w(j, 1) = (1 - share(j))*rise_below + share(j + 1)*rise_above
         end do
         ! The shear at the top keeps its upwind value.
         system%lower(n, 1, 1) = -1
         system%diagonal(n, 1, 1) = 1
         system%upper(n, 1, :) = 0  ! the solver overwrites it, with NaN if a step fails
         system%change(n, 1) = 0
      end associate
   end subroutine momentum_rows
end module marching_step
