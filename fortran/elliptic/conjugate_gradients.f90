! Preconditioned conjugate gradients in mixed precision, one iteration to a call.
!
! The residual, the search direction and the preconditioner are single precision, which halves the memory
! traffic. psi is double, and `restart` measures its true residual in double. The caller restarts whenever
! the running residual says it is done or has fallen by as much as single precision can follow.
module elliptic_conjugate_gradients
   use orowind_kinds, only: dp, sp
   use orowind_threads, only: own_band
   use elliptic_mesh, only: mesh_t
   use elliptic_fluxes, only: row_t, move_to_row
   use elliptic_hierarchy, only: grid_t, hierarchy_t, nodes_of, is_large
   use elliptic_operator, only: apply_operator
   use elliptic_multigrid, only: v_cycle, row_dot
   implicit none (type, external)
   private
   public :: restart, iterate

contains

   ! Add the `pending` step to psi, and store its flux divergence over `scale` as the residual.
   ! `norm` is the 2-norm of the divergence.
   subroutine restart(mesh, hierarchy, u0, v0, w0, pending, scale, psi, norm)
      type(mesh_t), intent(in) :: mesh
      type(hierarchy_t), intent(in) :: hierarchy
      real(dp), intent(in), contiguous :: u0(:, :, :), v0(:, :, :), w0(:, :, :)
      real(dp), intent(in) :: pending, scale
      real(dp), intent(inout), contiguous :: psi(:, :, 0:)
      real(dp), intent(out) :: norm

      real(dp), allocatable :: by_row(:)

      allocate (by_row(mesh%ny - 2))
      !$omp parallel if (is_large(hierarchy%grids(1)))
      call restart_band(hierarchy%grids(1))
      !$omp end parallel
      norm = scale*sqrt(sum(by_row))

   contains

      subroutine restart_band(grid)
         type(grid_t), intent(in) :: grid

         type(row_t) :: row
         integer :: first, last, j

         call own_band(grid%y%inner, first, last)
         do j = first, last
            if (j == first .or. j == last) call advance(grid, pending, hierarchy%search(:, :, :, j), psi(:, :, j))
         end do
         !$omp barrier
         do j = first, last
            if (j + 1 < last) call advance(grid, pending, hierarchy%search(:, :, :, j + 1), psi(:, :, j + 1))
            call move_to_row(row, j, mesh, psi, u0, v0, w0)
            call store_divergence(grid, row%along%flux, row%across(row%south)%flux, row%across(row%north)%flux, &
                                  row%up, 1/scale, grid%residual(:, :, :, j), by_row(j))
         end do
      end subroutine restart_band
   end subroutine restart

   ! `rho` is 0 after a restart. The step along the new direction is left `pending`, to be added when
   ! that direction is next read. `norm` is the running residual's, and negative after a breakdown.
   subroutine iterate(hierarchy, scale, rho, pending, psi, norm)
      type(hierarchy_t), intent(in) :: hierarchy
      real(dp), intent(in) :: scale
      real(dp), intent(inout) :: rho, pending
      real(dp), intent(inout), contiguous :: psi(:, :, 0:)
      real(dp), intent(out) :: norm

      real(dp), allocatable :: curvature(:), squares(:)
      real(dp) :: previous
      real(sp) :: keep

      allocate (curvature(hierarchy%grids(1)%y%inner), squares(hierarchy%grids(1)%y%inner))
      previous = rho
      call v_cycle(hierarchy%grids(:hierarchy%count), rho)
      keep = 0
      if (previous > 0) keep = real(rho/previous, sp)
      !$omp parallel if (is_large(hierarchy%grids(1)))
      call iterate_band(hierarchy%grids(1), hierarchy%search)
      !$omp end parallel
      pending = scale*real(rho/sum(curvature), sp)
      norm = merge(scale*sqrt(sum(squares)), -1.0_dp, pending > 0)

   contains

      subroutine iterate_band(grid, search)
         type(grid_t), intent(in) :: grid
         real(sp), intent(inout), contiguous :: search(0:, 0:, 0:, 0:)

         real(sp), allocatable :: buffer(:)
         real(sp) :: step
         integer :: first, last, j, p

         allocate (buffer(grid%slots))
         call own_band(grid%y%inner, first, last)
         do j = first, last
            if (j == first .or. j == last) call turn(grid, search(:, :, :, j), j)
         end do
         !$omp barrier
         do j = first, last
            if (j + 1 < last) call turn(grid, search(:, :, :, j + 1), j + 1)
            do p = 0, 1
               call apply_operator(grid, grid%columns(:, :, p, j), grid%vertical(:, :, p, j), search, p, j, &
                                   grid%scratch(:, :, p, j), buffer)
            end do
            curvature(j) = row_dot(grid, search(:, :, :, j), grid%scratch(:, :, :, j), buffer)
         end do
         !$omp barrier
         step = real(rho/sum(curvature), sp)
         do j = last, first, -1
            call combine(grid, 1.0_sp, grid%residual(:, :, :, j), -step, grid%scratch(:, :, :, j))
            squares(j) = row_dot(grid, grid%residual(:, :, :, j), grid%residual(:, :, :, j), buffer)
         end do
      end subroutine iterate_band

      subroutine turn(grid, search, j)
         type(grid_t), intent(in) :: grid
         real(sp), intent(inout), contiguous :: search(:, :, :)
         integer, intent(in) :: j

         call advance(grid, pending, search, psi(:, :, j))
         call combine(grid, keep, search, 1.0_sp, grid%correction(:, :, :, j))
      end subroutine turn
   end subroutine iterate

   ! x = a x + b y in one row.
   pure subroutine combine(grid, a, x, b, y)
      type(grid_t), intent(in) :: grid
      real(sp), intent(in) :: a, b, y(0:grid%slots + 1, 2*grid%layers)
      real(sp), intent(inout) :: x(0:grid%slots + 1, 2*grid%layers)

      integer :: i, k

      do k = 1, 2*grid%layers
         !$omp simd
         do i = 1, grid%slots
            x(i, k) = a*x(i, k) + b*y(i, k)
         end do
      end do
   end subroutine combine

   pure subroutine advance(grid, step, search, psi)
      type(grid_t), intent(in) :: grid
      real(dp), intent(in) :: step
      real(sp), intent(in) :: search(0:grid%slots + 1, 0:grid%layers - 1, 0:1)
      real(dp), intent(inout) :: psi(0:grid%x%inner + 1, 0:grid%layers)

      integer :: i, k

      if (step == 0) return
      do k = 0, grid%layers - 1
         !$omp simd
         do i = 1, nodes_of(grid, 1)
            psi(2*i - 1, k) = psi(2*i - 1, k) + step*search(i, k, 1)
            psi(2*i, k) = psi(2*i, k) + step*search(i, k, 0)
         end do
      end do
   end subroutine advance

   pure subroutine store_divergence(grid, along, south, north, up, factor, residual, squares)
      type(grid_t), intent(in) :: grid
      real(dp), intent(in), contiguous :: along(:, 0:), south(:, 0:), north(:, 0:), up(:, 0:)
      real(dp), intent(in) :: factor
      real(sp), intent(inout) :: residual(0:grid%slots + 1, 0:grid%layers - 1, 0:1)
      real(dp), intent(out) :: squares

      real(dp), allocatable :: line(:), partial(:)
      integer :: i, k

      allocate (line(grid%x%inner + 1), partial(grid%x%inner), source=0.0_dp)
      do k = 0, grid%layers - 1
         !$omp simd
         do i = 1, grid%x%inner
            line(i) = factor*((along(i + 1, k) - along(i, k)) + (north(i, k) - south(i, k)) + (up(i, k + 1) - up(i, k)))
            partial(i) = partial(i) + line(i)**2
         end do
         !$omp simd
         do i = 1, nodes_of(grid, 1)
            residual(i, k, 1) = real(line(2*i - 1), sp)
            residual(i, k, 0) = real(line(2*i), sp)
         end do
      end do
      squares = sum(partial)
   end subroutine store_divergence
end module elliptic_conjugate_gradients
