! The Thomas algorithm for a tridiagonal system with two unknowns on each level, in which each
! level also feels a running sum over the levels below it. That sum is how the vertical speed
! enters the boundary-layer equations; carrying it through the sweep keeps the solve direct.
module orowind_thomas
   use orowind_kinds, only: dp
   implicit none (type, external)
   private
   public :: solve_block_tridiagonal

contains

   ! Solves  lower(j) x(j-1) + diagonal(j) x(j) + upper(j) x(j+1) + per_sum(j) s(j) = b(j),
   ! where s(j) is the sum of weight(i) x(i, 1) over i < j, and x holds b on entry.
   ! There is no pivoting between levels; a singular block leaves non-finite values in x.
   pure subroutine solve_block_tridiagonal(n, lower, diagonal, upper, per_sum, weight, x)
      integer, intent(in) :: n
      real(dp), intent(in) :: lower(n, 2, 2), diagonal(n, 2, 2), per_sum(n, 2), weight(n)
      real(dp), intent(inout) :: upper(n, 2, 2), x(n, 2)
      real(dp) :: pivot(2, 2), link(2, 2), b(2), known(2), sum_known, sum_link(2), scale
      integer :: j, i

      ! The sweep keeps x(j-1) = known - link x(j) and s(j) = sum_known + sum_link . x(j).
      known = 0
      link = 0
      sum_known = 0
      sum_link = 0
      do j = 1, n
         do i = 1, 2
            pivot(:, i) = (diagonal(j, :, i) + per_sum(j, :)*sum_link(i)) &
                          - (lower(j, :, 1)*link(1, i) + lower(j, :, 2)*link(2, i))
         end do
         b = (x(j, :) - per_sum(j, :)*sum_known) - (lower(j, :, 1)*known(1) + lower(j, :, 2)*known(2))
         scale = 1/(pivot(1, 1)*pivot(2, 2) - pivot(1, 2)*pivot(2, 1))
         link(1, :) = scale*(pivot(2, 2)*upper(j, 1, :) - pivot(1, 2)*upper(j, 2, :))
         link(2, :) = scale*(pivot(1, 1)*upper(j, 2, :) - pivot(2, 1)*upper(j, 1, :))
         known(1) = scale*(pivot(2, 2)*b(1) - pivot(1, 2)*b(2))
         known(2) = scale*(pivot(1, 1)*b(2) - pivot(2, 1)*b(1))
         upper(j, :, :) = link
         x(j, :) = known
         sum_link(1) = sum_link(1) + weight(j)
         sum_known = sum_known + sum_link(1)*known(1) + sum_link(2)*known(2)
         sum_link = -(sum_link(1)*link(1, :) + sum_link(2)*link(2, :))
      end do
      do j = n - 1, 1, -1
         known = x(j, :) - (upper(j, :, 1)*known(1) + upper(j, :, 2)*known(2))
         x(j, :) = known
      end do
   end subroutine solve_block_tridiagonal
end module orowind_thomas
