! Partial block LU factorisation of one dense front, and substitution with the result.
!
! Pivots are taken a panel at a time. With the panel's square block A, the rows C below it and the
! columns B beside it, the factors kept are [inv(A); C inv(A)] and transpose(B), so that every loop runs
! down a long column. There is no pivoting: each leading block is a flow problem with its boundary
! values given, and the factors only precondition an iteration that checks its own residual.
module orowind_vorticity_dense
   use, intrinsic :: iso_fortran_env, only: int64
   use orowind_kinds, only: sp
   use orowind_vorticity_fronts, only: panel_width
   implicit none (type, external)
   private
   public :: eliminate, substitute_forward, substitute_back, spare_rows, spare_columns

   ! The update works on whole tiles, which may run over into this much zero padding.
   integer, parameter :: tile_rows = 16, spare_rows = tile_rows - 1, spare_columns = 3

contains

   ! Eliminate the first `pivots` of `n` unknowns, leaving their Schur complement in the rest of `matrix`.
   pure subroutine eliminate(n, pivots, matrix, factors)
      integer, intent(in) :: n, pivots
      real(sp), intent(inout) :: matrix(n + spare_rows, n + spare_columns)
      real(sp), intent(out) :: factors(int(pivots, int64)*(2*n - pivots))
      integer(int64) :: at
      integer :: first, last, k

      at = 0
      do first = 1, pivots, panel_width
         last = min(first + panel_width - 1, pivots)
         call invert_panel(n, first, last, matrix)
         do k = first, last
            factors(at + 1:at + n - first + 1) = matrix(first:n, k)
            at = at + n - first + 1
         end do
         do k = first, last
            factors(at + 1:at + n - last) = matrix(k, last + 1:n)
            at = at + n - last
         end do
         call update_rest(n, first, last, matrix)
      end do
   end subroutine eliminate

   ! Gauss-Jordan by columns turns [A; C] into [inv(A); C inv(A)].
   pure subroutine invert_panel(n, first, last, matrix)
      integer, intent(in) :: n, first, last
      real(sp), intent(inout) :: matrix(n + spare_rows, n + spare_columns)
      real(sp) :: inverse, factor(panel_width), column(8)
      integer :: k, c, r

      do k = first, last
         inverse = 1/matrix(k, k)
         factor(:last - first + 1) = matrix(k, first:last)
         do r = first, n, 8
            column = inverse*matrix(r:r + 7, k)
            do c = first, last
               matrix(r:r + 7, c) = matrix(r:r + 7, c) - factor(c - first + 1)*column
            end do
            matrix(r:r + 7, k) = column
         end do
         matrix(k, first:last) = -inverse*factor(:last - first + 1)
         matrix(k, k) = inverse
      end do
   end subroutine invert_panel

   ! rest = rest - C inv(A) B, in tiles that stay in registers.
   pure subroutine update_rest(n, first, last, matrix)
      integer, intent(in) :: n, first, last
      real(sp), intent(inout) :: matrix(n + spare_rows, n + spare_columns)
      real(sp), dimension(tile_rows) :: t0, t1, t2, t3
      integer :: r, c, k, i

      do c = last + 1, n, 4
         do r = last + 1, n, tile_rows
            t0 = matrix(r:r + spare_rows, c)
            t1 = matrix(r:r + spare_rows, c + 1)
            t2 = matrix(r:r + spare_rows, c + 2)
            t3 = matrix(r:r + spare_rows, c + 3)
            do k = first, last
               !$omp simd
               do i = 1, tile_rows
                  t0(i) = t0(i) - matrix(r + i - 1, k)*matrix(k, c)
                  t1(i) = t1(i) - matrix(r + i - 1, k)*matrix(k, c + 1)
                  t2(i) = t2(i) - matrix(r + i - 1, k)*matrix(k, c + 2)
                  t3(i) = t3(i) - matrix(r + i - 1, k)*matrix(k, c + 3)
               end do
            end do
            matrix(r:r + spare_rows, c) = t0
            matrix(r:r + spare_rows, c + 1) = t1
            matrix(r:r + spare_rows, c + 2) = t2
            matrix(r:r + spare_rows, c + 3) = t3
         end do
      end do
   end subroutine update_rest

   pure subroutine substitute_forward(n, pivots, factors, values)
      integer, intent(in) :: n, pivots
      real(sp), intent(in) :: factors(int(pivots, int64)*(2*n - pivots))
      real(sp), intent(inout) :: values(n)
      integer(int64) :: at
      integer :: first, last, k

      at = 0
      do first = 1, pivots, panel_width
         last = min(first + panel_width - 1, pivots)
         do k = first, last
            at = at + last - first + 1
            values(last + 1:) = values(last + 1:) - values(k)*factors(at + 1:at + n - last)
            at = at + n - last
         end do
         at = at + (last - first + 1)*(n - last)
      end do
   end subroutine substitute_forward

   ! On entry the pivots hold the forward pass's result and the rest hold the solution.
   pure subroutine substitute_back(n, pivots, factors, values)
      integer, intent(in) :: n, pivots
      real(sp), intent(in) :: factors(int(pivots, int64)*(2*n - pivots))
      real(sp), intent(inout) :: values(n)
      real(sp) :: solved(panel_width), total
      integer(int64) :: lower, upper
      integer :: first, last, width, k, i

      do first = pivots - mod(pivots - 1, panel_width), 1, -panel_width
         last = min(first + panel_width - 1, pivots)
         width = last - first + 1
         lower = int(first - 1, int64)*(2*n - first + 1)
         upper = lower + width*(n - first + 1)
         solved = 0
         do k = first, last
            total = 0
            !$omp simd reduction(+:total)
            do i = 1, n - last
               total = total + factors(upper + i)*values(last + i)
            end do
            solved(:width) = solved(:width) + (values(k) - total)*factors(lower + 1:lower + width)
            lower = lower + n - first + 1
            upper = upper + n - last
         end do
         values(first:last) = solved(:width)
      end do
   end subroutine substitute_back
end module orowind_vorticity_dense
