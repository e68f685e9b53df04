! Red-black relaxation of whole columns, which copes with layers of any thinness.
module elliptic_smoother
   use orowind_kinds, only: sp
   use elliptic_hierarchy, only: grid_t, a_sum, b_sum, parity_of
   use elliptic_operator, only: neighbour_pull
   implicit none (type, external)
   private
   public :: buffers_t, buffers_for, relax_row

   type :: buffers_t
      real(sp), allocatable :: pull(:, :), ratio(:, :), carried(:, :)
   end type buffers_t

contains

   function buffers_for(grid) result(buffers)
      type(grid_t), intent(in) :: grid
      type(buffers_t) :: buffers

      allocate (buffers%pull(0:grid%slots + 1, 0:grid%layers - 1), buffers%ratio(grid%slots, 0:grid%layers - 1))
      allocate (buffers%carried(grid%slots, 2))
   end function buffers_for

   ! Solve one colour's columns in row j, the neighbours being held. If `alone`, they count as 0.
   subroutine relax_row(grid, colour, j, alone, buffers)
      type(grid_t), intent(in) :: grid
      integer, intent(in) :: colour, j
      logical, intent(in) :: alone
      type(buffers_t), intent(inout) :: buffers

      integer :: p

      p = parity_of(colour, j)
      if (alone) then
         buffers%pull = 0
      else
         call neighbour_pull(grid, grid%columns(:, :, p, j), grid%correction, p, j, buffers%pull, buffers%carried)
      end if
      call solve_columns(grid, grid%columns(:, :, p, j), grid%vertical(:, :, p, j), grid%residual(:, :, p, j), &
                         buffers%pull, grid%correction(:, :, p, j), buffers%ratio, buffers%carried)
   end subroutine relax_row

   ! Thomas's algorithm across a row of columns. The pivot is carried as its excess over the coupling to
   ! the level above, which needs no subtraction and so survives single precision in thin layers.
   pure subroutine solve_columns(grid, c, vertical, residual, pull, x, ratio, carried)
      type(grid_t), intent(in) :: grid
      real(sp), intent(in) :: c(grid%slots, b_sum)
      real(sp), intent(in), dimension(0:grid%slots + 1, 0:grid%layers - 1) :: vertical, residual, pull
      real(sp), intent(inout) :: x(0:grid%slots + 1, 0:grid%layers - 1)
      real(sp), intent(out) :: ratio(grid%slots, 0:grid%layers - 1), carried(grid%slots, 2)

      real(sp) :: mass, lean, excess, source, per_pivot
      integer :: i, k

      carried = 0
      do k = 0, grid%layers - 1
         mass = grid%mass(k)
         lean = grid%half_tilt(k - 1) - grid%half_tilt(k)
         !$omp simd private(excess, source, per_pivot)
         do i = 1, grid%slots
            excess = carried(i, 1) + mass*c(i, a_sum) + lean*c(i, b_sum)
            source = carried(i, 2) + residual(i, k) + pull(i, k)
            per_pivot = 1/(vertical(i, k) + excess)
            ratio(i, k) = vertical(i, k)*per_pivot
            x(i, k) = source*per_pivot
            carried(i, 1) = excess*ratio(i, k)
            carried(i, 2) = source*ratio(i, k)
         end do
      end do
      do k = grid%layers - 2, 0, -1
         !$omp simd
         do i = 1, grid%slots
            x(i, k) = x(i, k) + ratio(i, k)*x(i, k + 1)
         end do
      end do
   end subroutine solve_columns
end module elliptic_smoother
