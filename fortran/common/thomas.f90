! The Thomas algorithm for a tridiagonal system of 2 x 2 blocks: two unknowns on each level.
module orowind_thomas
   use orowind_kinds, only: dp
   implicit none (type, external)
   private
   public :: solve_block_tridiagonal

contains

   ! Solves lower(j) x(j-1) + diagonal(j) x(j) + upper(j) x(j+1) = b(j), where x holds b on entry.
   ! There is no pivoting between levels; a singular block leaves non-finite values in x.
   pure subroutine solve_block_tridiagonal(n, lower, diagonal, upper, x)
      integer, intent(in) :: n
      real(dp), intent(in) :: lower(2, 2, n), diagonal(2, 2, n)
      real(dp), intent(inout) :: upper(2, 2, n), x(2, n)
      real(dp) :: pivot(2, 2), adjugate(2, 2), b(2), scale
      integer :: j

      do j = 1, n
         pivot = diagonal(:, :, j)
         b = x(:, j)
         if (j > 1) then
            pivot(:, 1) = pivot(:, 1) - times(lower(:, :, j), upper(:, 1, j - 1))
            pivot(:, 2) = pivot(:, 2) - times(lower(:, :, j), upper(:, 2, j - 1))
            b = b - times(lower(:, :, j), x(:, j - 1))
         end if
         scale = 1/(pivot(1, 1)*pivot(2, 2) - pivot(1, 2)*pivot(2, 1))
         adjugate(:, 1) = [pivot(2, 2), -pivot(2, 1)]
         adjugate(:, 2) = [-pivot(1, 2), pivot(1, 1)]
         upper(:, 1, j) = scale*times(adjugate, upper(:, 1, j))
         upper(:, 2, j) = scale*times(adjugate, upper(:, 2, j))
         x(:, j) = scale*times(adjugate, b)
      end do
      do j = n - 1, 1, -1
         x(:, j) = x(:, j) - times(upper(:, :, j), x(:, j + 1))
      end do
   end subroutine solve_block_tridiagonal

   pure function times(matrix, vector) result(image)
      real(dp), intent(in) :: matrix(2, 2), vector(2)
      real(dp) :: image(2)

      image = matrix(:, 1)*vector(1) + matrix(:, 2)*vector(2)
   end function times
end module orowind_thomas
