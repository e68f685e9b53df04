! Volume fluxes through the faces of the cell around each inner node, in double precision.
!
! They are the derivatives of the energy in mesh.f90, so their divergence is the residual of the
! linear system. This is the measure of convergence; the single-precision operator only steers.
module elliptic_fluxes
   use orowind_kinds, only: dp
   use elliptic_mesh, only: mesh_t, edge_metrics, thickness, tilt, row_of
   implicit none (type, external)
   private
   public :: row_t, move_to_row, face_fluxes

   ! A line of faces between neighbouring columns. `lift` and `steepness` are what each of the two
   ! columns gets towards its flux across the layers.
   type :: faces_t
      real(dp), allocatable :: flux(:, :), lift(:, :), steepness(:)
   end type faces_t

   ! The faces around row j. along%flux(i, k) is west of inner node i; up(i, k) is under level k.
   type :: row_t
      integer :: j = -1
      type(faces_t) :: along, across(0:1)
      integer :: south = 0, north = 1
      real(dp), allocatable :: up(:, :)
   end type row_t

contains

   subroutine move_to_row(row, j, mesh, psi, u0, v0, w0)
      type(row_t), intent(inout) :: row
      integer, intent(in) :: j
      type(mesh_t), intent(in) :: mesh
      real(dp), intent(in), contiguous :: psi(0:, 0:, 0:), u0(0:, 0:, 0:), v0(0:, 0:, 0:), w0(0:, 0:, 0:)

      integer :: n, last

      n = mesh%nx - 2
      last = mesh%layers - 1
      if (.not. allocated(row%up)) allocate (row%up(n, 0:last + 1))
      if (row%j == j - 1) then
         row%south = row%north
         row%north = 1 - row%south
      else
         call between_rows(j - 1, row%across(row%south))
      end if
      row%j = j
      call between_rows(j, row%across(row%north))
      call fill_faces(mesh, n + 1, 0, 1, mesh%dx, mesh%dy, mesh%depth(:, j), mesh%depth(:, j), &
                      psi(:, :, j), psi(:, :, j), u0(:, :, j), u0(:, :, j), row%along)
      call fill_up(mesh, n, mesh%depth(:, j), mesh%alpha_squared(:, :, row_of(mesh%alpha_squared, j)), psi(:, :, j), &
                   w0(:, :, row_of(w0, j)), row%along, row%across(row%south), row%across(row%north), row%up)

   contains

      subroutine between_rows(lower, faces)
         integer, intent(in) :: lower
         type(faces_t), intent(inout) :: faces

         call fill_faces(mesh, n, 1, 1, mesh%dy, mesh%dx, mesh%depth(:, lower), mesh%depth(:, lower + 1), &
                         psi(:, :, lower), psi(:, :, lower + 1), v0(:, :, lower), v0(:, :, lower + 1), faces)
      end subroutine between_rows
   end subroutine move_to_row

   ! n faces, the first from column `from` of the "before" arrays to column `to` of the "after" ones.
   subroutine fill_faces(mesh, n, from, to, length, width, depth_before, depth_after, psi_before, psi_after, &
                         wind_before, wind_after, faces)
      type(mesh_t), intent(in) :: mesh
      integer, intent(in) :: n, from, to
      real(dp), intent(in) :: length, width
      real(dp), intent(in), contiguous :: depth_before(1 - from:), depth_after(1 - to:)
      real(dp), intent(in), contiguous :: psi_before(1 - from:, 0:), psi_after(1 - to:, 0:)
      real(dp), intent(in), contiguous :: wind_before(1 - from:, 0:), wind_after(1 - to:, 0:)
      type(faces_t), intent(inout) :: faces

      real(dp), allocatable :: a(:), b(:)
      real(dp) :: half_ds, half_t, guess, lower, upper, shared
      integer :: i, k

      if (.not. allocated(faces%flux)) then
         allocate (faces%flux(n, 0:mesh%layers), faces%lift(n, 0:mesh%layers - 1), faces%steepness(n))
      end if
      allocate (a(n), b(n))
      call edge_metrics(depth_before(1:n), depth_after(1:n), width/length, a, b)
      faces%steepness = 0.5_dp*b**2/a
      faces%flux(:, 0) = 0
      do k = 0, mesh%layers - 1
         half_ds = 0.5_dp*thickness(mesh, k)
         half_t = 0.5_dp*tilt(mesh, k)
         !$omp simd private(guess, lower, upper, shared)
         do i = 1, n
            guess = 0.5_dp*length*(wind_before(i, k) + wind_after(i, k))
            lower = psi_after(i, k) - psi_before(i, k) + guess
            upper = psi_after(i, k + 1) - psi_before(i, k + 1) + guess
            shared = 0.5_dp*half_t*b(i)*((psi_before(i, k + 1) - psi_before(i, k)) &
                                         + (psi_after(i, k + 1) - psi_after(i, k)))
            faces%flux(i, k) = faces%flux(i, k) + (half_ds*a(i)*lower - shared)
            faces%flux(i, k + 1) = half_ds*a(i)*upper - shared
            faces%lift(i, k) = -0.5_dp*half_t*b(i)*(lower + upper)
         end do
      end do
   end subroutine fill_faces

   subroutine fill_up(mesh, n, depth, alpha_squared, psi, w0, along, south, north, up)
      type(mesh_t), intent(in) :: mesh
      integer, intent(in) :: n
      real(dp), intent(in), contiguous :: depth(0:), alpha_squared(0:, 0:), psi(0:, 0:), w0(0:, 0:)
      type(faces_t), intent(in) :: along, south, north
      real(dp), intent(out), contiguous :: up(:, 0:)

      real(dp), allocatable :: area_per_depth(:), steepness(:)
      real(dp) :: area, per_ds, t_squared
      integer :: i, k

      allocate (area_per_depth(n), steepness(n))
      area = mesh%dx*mesh%dy
      area_per_depth = area/depth(1:n)
      steepness = along%steepness(1:n) + along%steepness(2:n + 1) + south%steepness + north%steepness
      up(:, 0) = 0
      do k = 0, mesh%layers - 1
         per_ds = 1/thickness(mesh, k)
         t_squared = tilt(mesh, k)**2
         !$omp simd
         do i = 1, n
            up(i, k + 1) = (alpha_squared(i, k)*area_per_depth(i) + t_squared*steepness(i)) &
                           *per_ds*(psi(i, k + 1) - psi(i, k)) + area*w0(i, k) &
                           + (along%lift(i, k) + along%lift(i + 1, k)) + (south%lift(i, k) + north%lift(i, k))
         end do
      end do
   end subroutine fill_up

   ! Every face's flux, indexed (x, y, level) and positive to the east, to the north and upwards.
   subroutine face_fluxes(mesh, psi, u0, v0, w0, eastward, northward, upward)
      type(mesh_t), intent(in) :: mesh
      real(dp), intent(in), contiguous :: psi(:, :, :), u0(:, :, :), v0(:, :, :), w0(:, :, :)
      real(dp), intent(out), contiguous :: eastward(:, :, :), northward(:, :, :), upward(:, :, :)

      type(row_t) :: row
      integer :: j

      do j = 1, mesh%ny - 2
         call move_to_row(row, j, mesh, psi, u0, v0, w0)
         if (j == 1) northward(:, 1, :) = row%across(row%south)%flux(:, :mesh%layers - 1)
         northward(:, j + 1, :) = row%across(row%north)%flux(:, :mesh%layers - 1)
         eastward(:, j, :) = row%along%flux(:, :mesh%layers - 1)
         upward(:, j, :) = row%up
      end do
   end subroutine face_fluxes
end module elliptic_fluxes
