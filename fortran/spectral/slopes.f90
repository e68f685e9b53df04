! How much of the ground is too steep for linear theory.
module orowind_spectral_slopes
   use orowind_kinds, only: dp
   implicit none (type, external)
   private
   public :: sum_slopes

contains

   ! Sums over each band of `rows` rows, per column: 1 the cells steeper than `rugged`, 2 their
   ! slopes if steeper than `steep`, 3 all slopes. Differences are one-sided at the map's edges.
   subroutine sum_slopes(ground, dx, dy, rows, rugged, steep, sums)
      real(dp), intent(in), contiguous :: ground(:, :)
      real(dp), intent(in) :: dx, dy, rugged, steep
      integer, intent(in) :: rows
      real(dp), intent(out), contiguous :: sums(:, :, :)
      real(dp), allocatable :: slope(:)
      real(dp) :: per_y
      integer :: band, j, nx, ny, south, north

      nx = size(ground, 1)
      ny = size(ground, 2)
      !$omp parallel private(slope, j, south, north, per_y) if (nx > 65536/ny)
      allocate (slope(nx))
      !$omp do
      do band = 1, size(sums, 2)
         sums(:, band, :) = 0
         do j = (band - 1)*rows + 1, min(band*rows, ny)
            south = max(j - 1, 1)
            north = min(j + 1, ny)
            per_y = 1/(max(north - south, 1)*dy)
            slope(2:nx - 1) = (ground(3:, j) - ground(:nx - 2, j))*(0.5_dp/dx)
            slope(1) = (ground(min(2, nx), j) - ground(1, j))/dx
            slope(nx) = (ground(nx, j) - ground(max(nx - 1, 1), j))/dx
            slope(:) = sqrt(slope**2 + ((ground(:, north) - ground(:, south))*per_y)**2)
            sums(:, band, 1) = sums(:, band, 1) + merge(1.0_dp, 0.0_dp, slope > rugged)
            sums(:, band, 2) = sums(:, band, 2) + merge(slope, 0.0_dp, slope > steep)
            sums(:, band, 3) = sums(:, band, 3) + slope
         end do
      end do
      !$omp end do
      deallocate (slope)
      !$omp end parallel
   end subroutine sum_slopes
end module orowind_spectral_slopes
