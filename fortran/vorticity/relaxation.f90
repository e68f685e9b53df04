! Point relaxation of psi, omega and the wall vorticity, with the factors of the Loughborough thesis.
module orowind_vorticity_relaxation
   use orowind_kinds, only: dp
   use orowind_vorticity_stencils, only: line, flow_model, stencil_at, psi_imbalance, omega_imbalance, held, lid
   implicit none (type, external)
   private
   public :: sweep

   real(dp), parameter :: psi_factor = 1.6_dp, omega_factor = 1.0_dp, wall_factor = 0.1_dp

contains

   ! One sweep, downstream along each row from the ground up.
   ! Omega's residual is divided by the first-order upwind diagonal, so that second-order advection
   ! enters as a deferred correction.
   subroutine sweep(model, nx, ny, roles, cuts, arms, wall, state, wall_vorticity)
      type(flow_model), intent(in) :: model
      integer, intent(in) :: nx, ny
      integer, intent(in) :: roles(nx, ny), cuts(nx, ny)
      real(dp), intent(in) :: arms(4, nx, ny), wall(nx, ny)
      real(dp), intent(inout) :: state(2, nx, ny), wall_vorticity(nx, ny)
      type(line) :: x, y
      real(dp) :: diffusion, diagonal, nearness
      integer :: i, j

      do j = 2, ny
         do i = 2, nx
            if (roles(i, j) == held) cycle
            if (roles(i, j) == lid) then
               state(2, i, j) = state(2, i, j) &
                                + wall_factor*(2*(state(1, i, j) - state(1, i, j - 1))/model%dy**2 - state(2, i, j))
               cycle
            end if
            call stencil_at(model, nx, ny, i, j, cuts, arms, state, wall_vorticity(i, j), x, y)
            diffusion = -x%second(0) - y%second(0)
            diagonal = max(diffusion + abs(x%speed)/model%dx + abs(y%speed)/model%dy, &
                           -x%transport(0) - y%transport(0))
            state(2, i, j) = state(2, i, j) + omega_factor*omega_imbalance(x, y)/diagonal
            x%omega(0) = state(2, i, j)
            state(1, i, j) = state(1, i, j) + psi_factor*psi_imbalance(x, y)/diffusion
            if (cuts(i, j) == 0) cycle
            ! The wall vorticity answers a change of omega ever more strongly as the ground comes closer,
            ! so its factor falls in step; on a whole arm it is the thesis's.
            nearness = min(1.0_dp, diffusion/abs(wall(i, j)))
            wall_vorticity(i, j) = wall_vorticity(i, j) &
                                   + wall_factor*nearness*(wall(i, j)*state(1, i, j) - wall_vorticity(i, j))
         end do
      end do
   end subroutine sweep
end module orowind_vorticity_relaxation
