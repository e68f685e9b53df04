! The residual of the psi-omega equations on the whole grid, and its Jacobian.
!
! The wall vorticity is not an unknown: it is `wall` times psi at the node beside the ground, so a
! Newton step moves both together and a short arm cannot make them chase each other.
! Each equation is multiplied by its `scale`, which takes out the large weights of short arms.
module orowind_vorticity_equations
   use orowind_kinds, only: dp, sp
   use orowind_vorticity_stencils, only: line, flow_model, stencil_at, psi_imbalance, omega_imbalance, &
                                         west, east, south, north, held, lid
   implicit none (type, external)
   private
   public :: evaluate, multiply, compact_blocks, velocities, entries

   ! Where a node's two rows of the Jacobian are kept. Each group of five is the node itself and then
   ! its arms; the group `far` has only arms, and holds the weights of omega two nodes away.
   integer, parameter :: psi_psi = 1, omega_psi = 6, omega_omega = 11, far = 15, psi_omega = 20, entries = 20
   integer, parameter :: step_i(0:4) = [0, -1, 1, 0, 0], step_j(0:4) = [0, 0, 0, -1, 1]

contains

   ! `inertia` is R over a step in pseudo-time: it damps Newton's method and leaves the residual alone.
   subroutine evaluate(model, nx, ny, roles, cuts, arms, wall, scale, state, inertia, residual, jacobian)
      type(flow_model), intent(in) :: model
      integer, intent(in) :: nx, ny
      integer, intent(in) :: roles(nx, ny), cuts(nx, ny)
      real(dp), intent(in) :: arms(4, nx, ny), wall(nx, ny), scale(2, nx, ny), state(2, nx, ny), inertia
      real(dp), intent(out) :: residual(2, nx, ny)
      real(dp), intent(out), optional :: jacobian(entries, nx, ny)
      type(line) :: x, y
      integer :: i, j

      !$omp parallel do private(i, x, y) if (nx*ny > 20000)
      do j = 1, ny
         do i = 1, nx
            if (roles(i, j) == held .or. roles(i, j) == lid) then
               residual(:, i, j) = 0
               if (roles(i, j) == lid) then
                  residual(2, i, j) = &
                     scale(2, i, j)*(state(2, i, j) + 2*(state(1, i, j - 1) - state(1, i, j))/model%dy**2)
               end if
               if (present(jacobian)) call boundary_rows(roles(i, j), scale(2, i, j), model%dy, jacobian(:, i, j))
               cycle
            end if
            call stencil_at(model, nx, ny, i, j, cuts, arms, state, wall(i, j)*state(1, i, j), x, y)
            residual(1, i, j) = scale(1, i, j)*psi_imbalance(x, y)
            residual(2, i, j) = scale(2, i, j)*omega_imbalance(x, y)
            if (present(jacobian)) then
               call fluid_rows(x, y, model%reynolds, inertia, cuts(i, j), wall(i, j), scale(:, i, j), jacobian(:, i, j))
            end if
         end do
      end do
   end subroutine evaluate

   pure subroutine boundary_rows(role, scale, dy, rows)
      integer, intent(in) :: role
      real(dp), intent(in) :: scale, dy
      real(dp), intent(out) :: rows(entries)

      rows = 0
      rows(psi_psi) = 1
      rows(omega_omega) = scale
      if (role == lid) rows(omega_psi + south) = 2*scale/dy**2
   end subroutine boundary_rows

   pure subroutine fluid_rows(x, y, reynolds, inertia, cuts, wall, scale, rows)
      type(line), intent(in) :: x, y
      real(dp), intent(in) :: reynolds, inertia, wall, scale(2)
      integer, intent(in) :: cuts
      real(dp), intent(out) :: rows(entries)
      integer :: arm

      rows(psi_psi:psi_psi + 4) = cross(x%second, y%second)
      rows(omega_psi:omega_psi + 4) = reynolds*cross(-y%sensitivity*x%first, x%sensitivity*y%first)
      rows(omega_omega:omega_omega + 4) = cross(x%transport(-1:1), y%transport(-1:1))
      rows(omega_omega) = rows(omega_omega) - inertia
      rows(far + west:far + north) = [x%transport(-2), x%transport(2), y%transport(-2), y%transport(2)]
      do arm = west, south
         if (.not. btest(cuts, arm - 1)) cycle
         rows(omega_psi) = rows(omega_psi) + wall*rows(omega_omega + arm)
         rows([psi_psi, omega_psi, omega_omega] + arm) = 0
      end do
      rows(psi_psi:psi_psi + 4) = scale(1)*rows(psi_psi:psi_psi + 4)
      rows(omega_psi:far + north) = scale(2)*rows(omega_psi:far + north)
      rows(psi_omega) = scale(1)
   end subroutine fluid_rows

   pure function cross(along_x, along_y) result(weights)
      real(dp), intent(in) :: along_x(-1:1), along_y(-1:1)
      real(dp) :: weights(0:4)

      weights = [along_x(0) + along_y(0), along_x(-1), along_x(1), along_y(-1), along_y(1)]
   end function cross

   ! image = jacobian * change. Weights that point off the grid are zero, so their indices are clamped.
   subroutine multiply(nx, ny, jacobian, change, image)
      integer, intent(in) :: nx, ny
      real(dp), intent(in) :: jacobian(entries, nx, ny), change(2, nx, ny)
      real(dp), intent(out) :: image(2, nx, ny)
      real(dp) :: near(2), first, second
      integer :: i, j, arm

      !$omp parallel do private(i, arm, near, first, second) if (nx*ny > 20000)
      do j = 1, ny
         do i = 1, nx
            first = jacobian(psi_omega, i, j)*change(2, i, j)
            second = jacobian(far + west, i, j)*change(2, max(i - 2, 1), j) &
                     + jacobian(far + east, i, j)*change(2, min(i + 2, nx), j) &
                     + jacobian(far + south, i, j)*change(2, i, max(j - 2, 1)) &
                     + jacobian(far + north, i, j)*change(2, i, min(j + 2, ny))
            do arm = 0, 4
               near = change(:, min(max(i + step_i(arm), 1), nx), min(max(j + step_j(arm), 1), ny))
               first = first + jacobian(psi_psi + arm, i, j)*near(1)
               second = second + (jacobian(omega_psi + arm, i, j)*near(1) + jacobian(omega_omega + arm, i, j)*near(2))
            end do
            image(:, i, j) = [first, second]
         end do
      end do
   end subroutine multiply

   ! The Jacobian as a five-point stencil of 2 x 2 blocks, which is far cheaper to factorise.
   ! Omega two nodes away is replaced by its linear extrapolation from the nearer two.
   subroutine compact_blocks(nx, ny, jacobian, blocks)
      integer, intent(in) :: nx, ny
      real(dp), intent(in) :: jacobian(entries, nx, ny)
      real(sp), intent(out) :: blocks(2, 2, 0:4, nx, ny)
      integer :: i, j

      !$omp parallel do private(i) if (nx*ny > 20000)
      do j = 1, ny
         do i = 1, nx
            associate (rows => jacobian(:, i, j))
               blocks(1, 1, :, i, j) = real(rows(psi_psi:psi_psi + 4), sp)
               blocks(2, 1, :, i, j) = real(rows(omega_psi:omega_psi + 4), sp)
               blocks(1, 2, 0, i, j) = real(rows(psi_omega), sp)
               blocks(1, 2, 1:, i, j) = 0
               blocks(2, 2, 0, i, j) = real(rows(omega_omega) - sum(rows(far + 1:far + 4)), sp)
               blocks(2, 2, 1:, i, j) = real(rows(omega_omega + 1:omega_omega + 4) + 2*rows(far + 1:far + 4), sp)
            end associate
         end do
      end do
   end subroutine compact_blocks

   ! u and v at the fluid and outlet nodes, by the differences that the equations use.
   subroutine velocities(dx, dy, nx, ny, roles, cuts, arms, state, u, v)
      real(dp), intent(in) :: dx, dy
      integer, intent(in) :: nx, ny
      integer, intent(in) :: roles(nx, ny), cuts(nx, ny)
      real(dp), intent(in) :: arms(4, nx, ny), state(2, nx, ny)
      real(dp), intent(out) :: u(nx, ny), v(nx, ny)
      type(line) :: x, y
      integer :: i, j

      u = 0
      v = 0
      do j = 1, ny
         do i = 1, nx
            if (roles(i, j) == held .or. roles(i, j) == lid) cycle
            call stencil_at(flow_model(dx, dy, 1.0_dp, .false.), nx, ny, i, j, cuts, arms, state, 0.0_dp, x, y)
            u(i, j) = dot_product(y%first, y%psi)
            v(i, j) = -dot_product(x%first, x%psi)
         end do
      end do
   end subroutine velocities
end module orowind_vorticity_equations
