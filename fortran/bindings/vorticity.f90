! The psi-omega kernels as f2py sees them. Arrays are indexed (x, y); `state` holds psi and omega.
module vorticity
   use, intrinsic :: iso_c_binding, only: c_double, c_float
   implicit none (type, external)
   private
   public :: residual, linearise, apply_jacobian, factor_count, factorise_jacobian, precondition, relax, velocity

contains

   subroutine residual(nx, ny, roles, cuts, arms, wall, dx, dy, reynolds, order, scale, state, threads, imbalance)
      use orowind_threads, only: use_threads
      use orowind_vorticity_equations, only: evaluate
      use orowind_vorticity_stencils, only: flow_model
      !f2py threadsafe
      integer, intent(in) :: nx, ny, order, threads
      integer, intent(in) :: roles(nx, ny), cuts(nx, ny)
      real(c_double), intent(in) :: arms(4, nx, ny), wall(nx, ny), dx, dy, reynolds, scale(2, nx, ny), state(2, nx, ny)
      real(c_double), intent(out) :: imbalance(2, nx, ny)

      call use_threads(threads)
      call evaluate(flow_model(dx, dy, reynolds, order == 2), nx, ny, roles, cuts, arms, wall, scale, state, &
                    0.0_c_double, imbalance)
   end subroutine residual

   subroutine linearise(nx, ny, roles, cuts, arms, wall, dx, dy, reynolds, order, scale, state, inertia, threads, &
                        jacobian, imbalance)
      use orowind_threads, only: use_threads
      use orowind_vorticity_equations, only: evaluate
      use orowind_vorticity_stencils, only: flow_model
      !f2py threadsafe
      integer, intent(in) :: nx, ny, order, threads
      integer, intent(in) :: roles(nx, ny), cuts(nx, ny)
      real(c_double), intent(in) :: arms(4, nx, ny), wall(nx, ny), dx, dy, reynolds, scale(2, nx, ny), state(2, nx, ny)
      real(c_double), intent(in) :: inertia
      real(c_double), intent(inout) :: jacobian(20, nx, ny)
      real(c_double), intent(out) :: imbalance(2, nx, ny)

      call use_threads(threads)
      call evaluate(flow_model(dx, dy, reynolds, order == 2), nx, ny, roles, cuts, arms, wall, scale, state, &
                    inertia, imbalance, jacobian)
   end subroutine linearise

   subroutine apply_jacobian(nx, ny, jacobian, change, threads, image)
      use orowind_threads, only: use_threads
      use orowind_vorticity_equations, only: multiply
      !f2py threadsafe
      integer, intent(in) :: nx, ny, threads
      real(c_double), intent(in) :: jacobian(20, nx, ny), change(2, nx, ny)
      real(c_double), intent(out) :: image(2, nx, ny)

      call use_threads(threads)
      call multiply(nx, ny, jacobian, change, image)
   end subroutine apply_jacobian

   subroutine factor_count(nx, ny, total)
      use, intrinsic :: iso_fortran_env, only: int64
      use orowind_vorticity_fronts, only: front, build_tree
      integer, intent(in) :: nx, ny
      integer, intent(out) :: total
      type(front), allocatable :: tree(:)
      integer(int64) :: storage

      call build_tree(nx, ny, tree, storage)
      total = merge(int(storage), -1, storage <= huge(total))  ! f2py's array sizes are 32-bit
   end subroutine factor_count

   subroutine factorise_jacobian(nx, ny, total, jacobian, factors, threads)
      use orowind_threads, only: use_threads
      use orowind_vorticity_dissection, only: factorise
      use orowind_vorticity_equations, only: compact_blocks
      !f2py threadsafe
      integer, intent(in) :: nx, ny, total, threads
      real(c_double), intent(in) :: jacobian(20, nx, ny)
      real(c_float), intent(inout) :: factors(total)
      real(c_float), allocatable :: blocks(:, :, :, :, :)

      call use_threads(threads)
      allocate (blocks(2, 2, 5, nx, ny))
      call compact_blocks(nx, ny, jacobian, blocks)
      call factorise(nx, ny, blocks, factors)
   end subroutine factorise_jacobian

   subroutine precondition(nx, ny, total, factors, field, threads)
      use orowind_threads, only: use_threads
      use orowind_vorticity_dissection, only: back_solve
      !f2py threadsafe
      integer, intent(in) :: nx, ny, total, threads
      real(c_float), intent(in) :: factors(total)
      real(c_double), intent(inout) :: field(2, nx, ny)

      call use_threads(threads)
      call back_solve(nx, ny, factors, field)
   end subroutine precondition

   subroutine relax(nx, ny, roles, cuts, arms, wall, dx, dy, reynolds, order, state, wall_vorticity, sweeps)
      use orowind_vorticity_relaxation, only: sweep
      use orowind_vorticity_stencils, only: flow_model
      !f2py threadsafe
      integer, intent(in) :: nx, ny, order, sweeps
      integer, intent(in) :: roles(nx, ny), cuts(nx, ny)
      real(c_double), intent(in) :: arms(4, nx, ny), wall(nx, ny), dx, dy, reynolds
      real(c_double), intent(inout) :: state(2, nx, ny), wall_vorticity(nx, ny)
      integer :: k

      do k = 1, sweeps
         call sweep(flow_model(dx, dy, reynolds, order == 2), nx, ny, roles, cuts, arms, wall, state, wall_vorticity)
      end do
   end subroutine relax

   subroutine velocity(nx, ny, roles, cuts, arms, dx, dy, state, u, v)
      use orowind_vorticity_equations, only: velocities
      !f2py threadsafe
      integer, intent(in) :: nx, ny
      integer, intent(in) :: roles(nx, ny), cuts(nx, ny)
      real(c_double), intent(in) :: arms(4, nx, ny), dx, dy, state(2, nx, ny)
      real(c_double), intent(out) :: u(nx, ny), v(nx, ny)

      call velocities(dx, dy, nx, ny, roles, cuts, arms, state, u, v)
   end subroutine velocity
end module vorticity
