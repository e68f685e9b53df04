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
      real(dp) :: smoothing                       ! the share of eddy viscosity in Peterson's stress
      real(dp), allocatable :: depth(:)           ! z between the nodes on each side of a face
      real(dp), allocatable :: log_depth(:), per_log_depth(:)   ! the same in zeta, and one over it
      real(dp), allocatable :: volume(:)          ! z between the faces on each side of a node
      real(dp), allocatable :: per_log_volume(:)  ! one over the same in zeta; 0 on the ground
   end type column_t

   ! e(0) mirrors e(1) below the ground.
   type :: flow_t
      real(dp), allocatable :: u(:), e(:), w(:), stress(:)
   end type flow_t

   ! Level j has the unknowns (u(j), e(j)); row 1 is momentum and row 2 is the closure.
   ! The streamwise derivative of u, u^2 or e is rate*(its value - its past value).
   type :: system_t
      real(dp) :: rate = 0
      real(dp), allocatable :: lower(:, :, :), diagonal(:, :, :), upper(:, :, :), change(:, :)
      real(dp), allocatable :: per_w(:, :), w_per_u(:), stress_per_u(:), stress_per_e(:), root_e(:)
      real(dp), allocatable :: past_u(:), past_square(:), past_e(:), share(:)
   end type system_t

contains

   pure function new_column(nodes, faces, roughness, smoothing) result(column)
      real(dp), intent(in) :: nodes(0:), faces(:), roughness, smoothing
      type(column_t) :: column
      integer :: n

      n = size(faces)
      column%n = n
      column%smoothing = smoothing
      allocate (column%depth(n), source=nodes(1:) - nodes(:n - 1))
      allocate (column%log_depth(n), source=log((nodes(1:) + roughness)/(nodes(:n - 1) + roughness)))
      allocate (column%per_log_depth(n), source=1/column%log_depth)
      allocate (column%volume(n), source=[faces(2:) - faces(:n - 1), 0.0_dp])
      allocate (column%per_log_volume(0:n - 1), source=0.0_dp)
      column%per_log_volume(1:) = 1/log((faces(2:) + roughness)/(faces(:n - 1) + roughness))
   end function new_column

   pure function new_flow(u, e) result(flow)
      real(dp), intent(in) :: u(0:), e(:)
      type(flow_t) :: flow

      allocate (flow%u(0:size(e)), source=u)
      allocate (flow%e(0:size(e)), source=[e(1), e])
      allocate (flow%w(size(e)), flow%stress(size(e)), source=0.0_dp)
   end function new_flow

   pure function new_system(n) result(system)
      integer, intent(in) :: n
      type(system_t) :: system

      allocate (system%lower(n, 2, 2), system%diagonal(n, 2, 2), system%upper(n, 2, 2), source=0.0_dp)
      allocate (system%change(n, 2), system%per_w(n, 2), system%root_e(0:n), source=0.0_dp)
      allocate (system%w_per_u(n), system%stress_per_u(n), system%stress_per_e(n), source=0.0_dp)
      allocate (system%past_u(n), system%past_square(n), system%past_e(n), source=0.0_dp)
      allocate (system%share(n), source=0.5_dp)
   end function new_system
end module marching_column
