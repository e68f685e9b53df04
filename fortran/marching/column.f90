! The staggered column of air that is marched downwind, and the linear system of one step.
!
! Speed lives on nodes 0..n, with node 0 on the ground. Stress, vertical speed and the scaled
! energy e = aE live on faces 1..n, with face j between nodes j-1 and j. Shear is differenced in
! zeta = ln(z + z0), so a logarithmic profile is an exact solution on any grid.
module marching_column
   use orowind_kinds, only: dp
   implicit none (type, external)
   private
   public :: column_t, flow_t, system_t, new_column, new_flow, new_system

   type :: column_t
      integer :: n
      real(dp), allocatable :: depth(:)         ! z between the nodes on each side of a face
      real(dp), allocatable :: log_depth(:)     ! the same in zeta
      real(dp), allocatable :: volume(:)        ! z between the faces on each side of a node
      real(dp), allocatable :: per_log_volume(:)  ! one over the same in zeta
   end type column_t

   type :: flow_t
      real(dp), allocatable :: u(:), e(:), w(:), stress(:)
   end type flow_t

   ! Level j has the unknowns (u(j), e(j)); row 1 is momentum and row 2 is the closure.
   type :: system_t
      real(dp), allocatable :: lower(:, :, :), diagonal(:, :, :), upper(:, :, :), change(:, :)
      real(dp), allocatable :: stress_per_u(:), stress_per_e(:), root_e(:)
   end type system_t

contains

   pure function new_column(nodes, faces, roughness) result(column)
      real(dp), intent(in) :: nodes(0:), faces(:), roughness
      type(column_t) :: column
      integer :: n

      n = size(faces)
      column = column_t(n, depth=nodes(1:) - nodes(:n - 1), &
                        log_depth=log((nodes(1:) + roughness)/(nodes(:n - 1) + roughness)), &
                        volume=faces(2:) - faces(:n - 1), &
                        per_log_volume=1/log((faces(2:) + roughness)/(faces(:n - 1) + roughness)))
   end function new_column

   pure function new_flow(u, e) result(flow)
      real(dp), intent(in) :: u(0:), e(:)
      type(flow_t) :: flow

      allocate (flow%u(0:size(e)), source=u)
      allocate (flow%e, source=e)
      allocate (flow%w(size(e)), flow%stress(size(e)), source=0.0_dp)
   end function new_flow

   pure function new_system(n) result(system)
      integer, intent(in) :: n
      type(system_t) :: system

      allocate (system%lower(2, 2, n), system%diagonal(2, 2, n), system%upper(2, 2, n), source=0.0_dp)
      allocate (system%change(2, n), source=0.0_dp)
      allocate (system%stress_per_u(n), system%stress_per_e(n), system%root_e(n), source=0.0_dp)
   end function new_system
end module marching_column
