! The tree of a nested dissection (George 1973) of a rectangular grid with two unknowns a node.
!
! A box of nodes is split by its middle grid line, again and again. A front belongs to one box: its
! pivots are that line (or all of a small box), and its ring is the nodes just outside the box.
module orowind_vorticity_fronts
   use, intrinsic :: iso_fortran_env, only: int64
   implicit none (type, external)
   private
   public :: box, front, build_tree, nodes, position, panel_width

   integer, parameter :: leaf_nodes = 8  ! a box this small is eliminated whole
   integer, parameter :: panel_width = 16  ! unknowns eliminated together

   type :: box
      integer :: i0, i1, j0, j1
   end type box

   type :: front
      type(box) :: part(0:4)  ! the pivots, then the ring's west, east, south and north sides
      integer :: before(0:5)  ! unknowns that come before each part; the last is the front's size
      integer :: child(2)  ! 0 for a leaf
      integer :: weight  ! nodes in the box
      integer(int64) :: offset  ! of its factors
   end type front

contains

   ! The root is tree(1). `storage` is the number of reals in the factors.
   subroutine build_tree(nx, ny, tree, storage)
      integer, intent(in) :: nx, ny
      type(front), allocatable, intent(out) :: tree(:)
      integer(int64), intent(out) :: storage
      integer :: used

      allocate (tree(count_fronts(box(1, nx, 1, ny))))
      used = 0
      storage = 0
      call add_front(box(1, nx, 1, ny), nx, ny, tree, used, storage)
   end subroutine build_tree

   pure recursive integer function count_fronts(whole) result(total)
      type(box), intent(in) :: whole
      type(box) :: middle, halves(2)

      total = 1
      if (nodes(whole) <= leaf_nodes) return
      call split(whole, middle, halves)
      total = 1 + count_fronts(halves(1)) + count_fronts(halves(2))
   end function count_fronts

   recursive subroutine add_front(whole, nx, ny, tree, used, storage)
      type(box), intent(in) :: whole
      integer, intent(in) :: nx, ny
      type(front), intent(inout) :: tree(:)
      integer, intent(inout) :: used
      integer(int64), intent(inout) :: storage
      type(front) :: new
      type(box) :: halves(2)
      integer :: place, k

      used = used + 1
      place = used
      new%weight = nodes(whole)
      new%part(0) = whole
      new%child = 0
      if (new%weight > leaf_nodes) then
         call split(whole, new%part(0), halves)
         do k = 1, 2
            new%child(k) = used + 1
            call add_front(halves(k), nx, ny, tree, used, storage)
         end do
      end if
      ! A side that lies off the grid comes out empty.
      new%part(1) = box(max(whole%i0 - 1, 1), whole%i0 - 1, whole%j0, whole%j1)
      new%part(2) = box(whole%i1 + 1, min(whole%i1 + 1, nx), whole%j0, whole%j1)
      new%part(3) = box(whole%i0, whole%i1, max(whole%j0 - 1, 1), whole%j0 - 1)
      new%part(4) = box(whole%i0, whole%i1, whole%j1 + 1, min(whole%j1 + 1, ny))
      new%before(0) = 0
      do k = 0, 4
         new%before(k + 1) = new%before(k) + 2*nodes(new%part(k))
      end do
      new%offset = storage
      storage = storage + int(new%before(1), int64)*(2*new%before(5) - new%before(1))
      tree(place) = new
   end subroutine add_front

   pure subroutine split(whole, middle, halves)
      type(box), intent(in) :: whole
      type(box), intent(out) :: middle, halves(2)

      middle = whole
      halves = whole
      if (whole%i1 - whole%i0 >= whole%j1 - whole%j0) then
         middle%i0 = (whole%i0 + whole%i1)/2
         middle%i1 = middle%i0
         halves(1)%i1 = middle%i0 - 1
         halves(2)%i0 = middle%i0 + 1
      else
         middle%j0 = (whole%j0 + whole%j1)/2
         middle%j1 = middle%j0
         halves(1)%j1 = middle%j0 - 1
         halves(2)%j0 = middle%j0 + 1
      end if
   end subroutine split

   pure integer function nodes(region)
      type(box), intent(in) :: region

      nodes = (region%i1 - region%i0 + 1)*(region%j1 - region%j0 + 1)
   end function nodes

   ! How many of a front's unknowns come before those of node (i, j); -1 if it is not in the front.
   pure integer function position(this, i, j)
      type(front), intent(in) :: this
      integer, intent(in) :: i, j
      integer :: k

      position = -1
      do k = 0, 4
         associate (part => this%part(k))
            if (i < part%i0 .or. i > part%i1 .or. j < part%j0 .or. j > part%j1) cycle
            position = this%before(k) + 2*(i - part%i0 + (j - part%j0)*(part%i1 - part%i0 + 1))
            return
         end associate
      end do
   end function position
end module orowind_vorticity_fronts
