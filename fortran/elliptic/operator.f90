! The 15-point operator in single precision, for the columns of one parity in one row.
!
! The energy of mesh.f90 is a sum of squared differences, so a node is tied to each neighbouring column by
! a * mass on its own level and by -+ b * tilt / 2 one level up and down.
module elliptic_operator
   use orowind_kinds, only: sp
   use elliptic_hierarchy, only: grid_t, a_west, a_east, a_south, a_north, b_west, b_east, b_south, b_north, b_sum
   implicit none (type, external)
   private
   public :: neighbour_pull, apply_operator

contains

   ! pull = minus the operator's coupling to other columns, applied to x.
   pure subroutine neighbour_pull(grid, c, x, p, j, pull, carried)
      type(grid_t), intent(in) :: grid
      real(sp), intent(in) :: c(grid%slots, b_sum)
      real(sp), intent(in) :: x(0:grid%slots + 1, 0:grid%layers - 1, 0:1, 0:grid%y%inner + 1)
      integer, intent(in) :: p, j
      real(sp), intent(out) :: pull(0:grid%slots + 1, 0:grid%layers - 1), carried(grid%slots)

      real(sp) :: west, east, south, north, sloped, mass, half_tilt
      integer :: i, k, below

      carried = 0
      pull(:, 0) = 0
      do k = 0, grid%layers - 1
         mass = grid%mass(k)
         half_tilt = grid%half_tilt(k - 1)
         below = max(k - 1, 0)
         !$omp simd private(west, east, south, north, sloped)
         do i = 1, grid%slots
            west = x(i - p, k, 1 - p, j)
            east = x(i + 1 - p, k, 1 - p, j)
            south = x(i, k, p, j - 1)
            north = x(i, k, p, j + 1)
            sloped = c(i, b_west)*west + c(i, b_east)*east + c(i, b_south)*south + c(i, b_north)*north
            pull(i, below) = pull(i, below) - half_tilt*sloped
            pull(i, k) = half_tilt*carried(i) &
                         + mass*(c(i, a_west)*west + c(i, a_east)*east + c(i, a_south)*south + c(i, a_north)*north)
            carried(i) = sloped
         end do
      end do
   end subroutine neighbour_pull

   ! The whole operator applied to x. Differences are taken before anything else, which keeps the rounding
   ! error in proportion to the fluxes and not to x.
   pure subroutine apply_operator(grid, c, vertical, x, p, j, product, carried)
      type(grid_t), intent(in) :: grid
      real(sp), intent(in) :: c(grid%slots, b_sum), vertical(0:grid%slots + 1, 0:grid%layers - 1)
      real(sp), intent(in) :: x(0:grid%slots + 1, 0:grid%layers - 1, 0:1, 0:grid%y%inner + 1)
      integer, intent(in) :: p, j
      real(sp), intent(out) :: product(0:grid%slots + 1, 0:grid%layers - 1), carried(grid%slots)

      real(sp) :: here, west, east, south, north, sloped, rise, lean, mass, half_tilt
      integer :: i, k, below, top

      carried = 0
      product(:, 0) = 0
      top = grid%layers - 1
      do k = 0, top
         mass = grid%mass(k)
         half_tilt = grid%half_tilt(k - 1)
         below = max(k - 1, 0)
         !$omp simd private(here, west, east, south, north, sloped, rise, lean)
         do i = 1, grid%slots
            here = x(i, k, p, j)
            west = x(i - p, k, 1 - p, j) - here
            east = x(i + 1 - p, k, 1 - p, j) - here
            south = x(i, k, p, j - 1) - here
            north = x(i, k, p, j + 1) - here
            rise = here - x(i, below, p, j)
            lean = c(i, b_sum)*rise
            sloped = c(i, b_west)*west + c(i, b_east)*east + c(i, b_south)*south + c(i, b_north)*north
            product(i, below) = product(i, below) + half_tilt*(sloped + lean) - vertical(i, below)*rise
            product(i, k) = vertical(i, below)*rise - half_tilt*(carried(i) - lean) &
                            - mass*(c(i, a_west)*west + c(i, a_east)*east + c(i, a_south)*south + c(i, a_north)*north)
            carried(i) = sloped
         end do
      end do
      half_tilt = grid%half_tilt(top)
      !$omp simd
      do i = 1, grid%slots
         product(i, top) = product(i, top) + (vertical(i, top) - half_tilt*c(i, b_sum))*x(i, top, p, j)
      end do
   end subroutine apply_operator
end module elliptic_operator
