! The operator's coefficients on every grid.
!
! A coarse edge sums the energy of the fine edges it covers, as a Galerkin product would, but lumped so
! that the stencil keeps its 15 points. The squared slope is summed apart from the slope: that keeps the
! stiffness of terrain too fine for the coarse grid, and by Cauchy-Schwarz the energy stays positive.
module elliptic_coefficients
   use orowind_kinds, only: dp, sp
   use elliptic_mesh, only: mesh_t, edge_metrics, thickness, tilt, row_of
   use elliptic_hierarchy, only: axis_t, grid_t, nodes_of, is_large, a_west, a_east, a_south, a_north, &
                                 a_sum, b_west, b_east, b_south, b_north, b_sum
   use elliptic_transfers, only: restrict, gathered
   implicit none (type, external)
   private
   public :: set_coefficients

   ! Edge arrays are (term, x, y) with terms a, b and b**2 / a. Edge i runs from node i - 1 to node i.
   integer, parameter :: a = 1, b = 2, steepness = 3

contains

   subroutine set_coefficients(mesh, grids)
      type(mesh_t), intent(in) :: mesh
      type(grid_t), intent(in) :: grids(:)

      real(sp), allocatable :: x_edges(:, :, :), y_edges(:, :, :)
      integer :: n, k

      grids(1)%half_tilt(-1) = 0
      do k = 0, mesh%layers - 1
         grids(1)%half_tilt(k) = real(tilt(mesh, k)/2, sp)
         grids(1)%mass(k) = real((mesh%s(k + 1) - mesh%s(max(k - 1, 0)))/2, sp)
      end do
      call finest_edges(mesh, 1, 0, mesh%dy/mesh%dx, x_edges)
      call finest_edges(mesh, 0, 1, mesh%dx/mesh%dy, y_edges)
      call set_alpha_term(mesh, grids(1), grids(1)%vertical)
      do n = 1, size(grids)
         if (n < size(grids)) then
            call restrict(grids(n), grids(n + 1), grids(n)%vertical, .false., grids(n + 1)%vertical)
         end if
         call set_columns(mesh, grids(n), x_edges, y_edges, grids(n)%columns, grids(n)%vertical)
         if (n == size(grids)) exit
         call coarsen_edges(grids(n), grids(n + 1), 1, 0, x_edges)
         call coarsen_edges(grids(n), grids(n + 1), 0, 1, y_edges)
      end do
   end subroutine set_coefficients

   ! The edges that step by (di, dj).
   subroutine finest_edges(mesh, di, dj, aspect, edges)
      type(mesh_t), intent(in) :: mesh
      integer, intent(in) :: di, dj
      real(dp), intent(in) :: aspect
      real(sp), allocatable, intent(out) :: edges(:, :, :)

      real(dp) :: edge_a, edge_b
      integer :: i, j

      allocate (edges(3, mesh%nx - 2 + di, mesh%ny - 2 + dj))
      !$omp parallel do schedule(static) private(i, edge_a, edge_b)
      do j = 1, size(edges, 3)
         do i = 1, size(edges, 2)
            call edge_metrics(mesh%depth(i - di, j - dj), mesh%depth(i, j), aspect, edge_a, edge_b)
            edges(:, i, j) = real([edge_a, edge_b, edge_b**2/edge_a], sp)
         end do
      end do
   end subroutine finest_edges

   subroutine coarsen_edges(fine, coarse, di, dj, edges)
      type(grid_t), intent(in) :: fine, coarse
      integer, intent(in) :: di, dj
      real(sp), allocatable, intent(inout) :: edges(:, :, :)

      real(sp), allocatable :: summed(:, :, :)
      real(sp) :: x_factors(3, 0:2), y_factors(3, 0:2), total(3)
      integer :: ic, jc, i, j, west, east, south, north

      allocate (summed(3, coarse%x%inner + di, coarse%y%inner + dj))
      !$omp parallel do schedule(static) if (is_large(fine)) &
      !$omp private(ic, i, j, west, east, south, north, x_factors, y_factors, total)
      do jc = 1, size(summed, 3)
         call covered(fine%y, jc, dj == 1, south, north, y_factors)
         do ic = 1, size(summed, 2)
            call covered(fine%x, ic, di == 1, west, east, x_factors)
            total = 0
            do j = south, north
               do i = west, east
                  total = total + x_factors(:, i - west)*y_factors(:, j - south)*edges(:, i, j)
               end do
            end do
            summed(:, ic, jc) = total
         end do
      end do
      call move_alloc(summed, edges)
   end subroutine coarsen_edges

   ! The fine edges first..last under a coarse one, along it or across it, and the factor on each term.
   pure subroutine covered(axis, coarse, along, first, last, factors)
      type(axis_t), intent(in) :: axis
      integer, intent(in) :: coarse
      logical, intent(in) :: along
      integer, intent(out) :: first, last
      real(sp), intent(out) :: factors(3, 0:2)

      real(sp) :: weights(0:2)
      integer :: n

      call gathered(axis, coarse, first, last, weights)
      if (along .and. axis%halved) then
         last = min(2*coarse, axis%inner + 1)
         weights = 1
         if (last == axis%inner + 1) weights(last - first) = real(axis%last_gap, sp)
         weights = weights/sum(weights(:last - first))
         do n = 0, 2
            factors(:, n) = [weights(n)**2, weights(n), 1.0_sp]
         end do
      else
         do n = 0, 2
            factors(:, n) = weights(n)
         end do
      end if
   end subroutine covered

   subroutine set_alpha_term(mesh, grid, vertical)
      type(mesh_t), intent(in) :: mesh
      type(grid_t), intent(in) :: grid
      real(sp), intent(inout), contiguous :: vertical(0:, 0:, 0:, 0:)

      real(dp), allocatable :: area_per_depth(:)
      real(sp), allocatable :: line(:)
      real(dp) :: per_ds
      integer :: i, j, k, n

      n = grid%x%inner
      !$omp parallel private(i, k, per_ds, area_per_depth, line)
      allocate (area_per_depth(n), line(n + 1))
      line = 0
      !$omp do schedule(static)
      do j = 1, grid%y%inner
         area_per_depth = mesh%dx*mesh%dy/mesh%depth(1:n, j)
         do k = 0, grid%layers - 1
            per_ds = 1/thickness(mesh, k)
            line(:n) = real(per_ds*area_per_depth*mesh%alpha_squared(1:n, k, row_of(mesh%alpha_squared, j)), sp)
            !$omp simd
            do i = 1, nodes_of(grid, 1)
               vertical(i, k, 1, j) = line(2*i - 1)
               vertical(i, k, 0, j) = line(2*i)
            end do
         end do
      end do
      !$omp end parallel
   end subroutine set_alpha_term

   ! Deal the edges out to the columns at their ends, and add their slope term to `vertical`.
   subroutine set_columns(mesh, grid, x_edges, y_edges, columns, vertical)
      type(mesh_t), intent(in) :: mesh
      type(grid_t), intent(in) :: grid
      real(sp), intent(in), contiguous :: x_edges(:, :, :), y_edges(:, :, :)
      real(sp), intent(inout), contiguous :: columns(:, :, 0:, :), vertical(0:, 0:, 0:, 0:)

      real(sp), allocatable :: steep(:)
      real(sp) :: sides(3, 4)
      integer :: slot, i, j, k, p, n

      !$omp parallel private(slot, i, k, p, n, sides, steep) if (is_large(grid))
      allocate (steep(grid%slots))
      !$omp do schedule(static)
      do j = 1, grid%y%inner
         do p = 0, 1
            n = nodes_of(grid, p)
            do slot = 1, n
               i = 2*slot - p
               sides(:, 1:2) = x_edges(1:3, i:i + 1, j)
               sides(:, 3:4) = y_edges(1:3, i, j:j + 1)
               sides(b, 1:3:2) = -sides(b, 1:3:2)
               columns(slot, [a_west, a_east, a_south, a_north], p, j) = sides(a, :)
               columns(slot, [b_west, b_east, b_south, b_north], p, j) = sides(b, :)
               columns(slot, a_sum, p, j) = sum(sides(a, :))
               columns(slot, b_sum, p, j) = sum(sides(b, :))
               steep(slot) = sum(sides(steepness, :))/2
            end do
            ! Spare slots get a diagonal and nothing else, so they solve to 0.
            columns(n + 1:, a_sum, p, j) = 1
            do k = 0, grid%layers - 1
               vertical(1:n, k, p, j) = vertical(1:n, k, p, j) + real(tilt(mesh, k)**2/thickness(mesh, k), sp)*steep(:n)
            end do
         end do
      end do
      !$omp end parallel
   end subroutine set_columns
end module elliptic_coefficients
