! Difference weights at one node of a Cartesian grid that the ground cuts, for
!
!    lap(psi) + omega = 0,    lap(omega) - R (u omega_x + v omega_y) = 0,    u = psi_y,  v = -psi_x.
!
! A node has four arms, in cells. A cut arm ends on the ground, where psi = 0 and omega is the wall
! vorticity; the others end on the next node and have length 1.
module orowind_vorticity_stencils
   use orowind_kinds, only: dp
   implicit none (type, external)
   private
   public :: line, flow_model, stencil_at, psi_imbalance, omega_imbalance
   public :: west, east, south, north, held, fluid, lid, outlet

   ! Arms. Bit (arm - 1) of a node's `cuts` is set if the ground cuts that arm.
   integer, parameter :: west = 1, east = 2, south = 3, north = 4
   ! This further bit of `cuts` denies a node the wide stencil, which can overshoot.
   integer, parameter :: monotone_bit = 4
   ! Roles of nodes: values given (also under the ground); both equations; no slip on the top; open outflow.
   integer, parameter :: held = 0, fluid = 1, lid = 2, outlet = 3

   type :: flow_model
      real(dp) :: dx, dy, reynolds
      logical :: second_order
   end type flow_model

   ! One grid line through a node. Index 0 is the node.
   type :: line
      real(dp) :: psi(-1:1), omega(-2:2)  ! values, those on the ground included
      real(dp) :: first(-1:1), second(-1:1)  ! weights of the derivatives
      real(dp) :: transport(-2:2)  ! weights of diffusion less advection
      real(dp) :: speed  ! R times the velocity along the line
      real(dp) :: sensitivity  ! derivative of the transport of omega with respect to `speed`
   end type line

contains

   ! The two lines through the fluid or outlet node (i, j).
   pure subroutine stencil_at(model, nx, ny, i, j, cuts, arms, state, wall_vorticity, x, y)
      type(flow_model), intent(in) :: model
      integer, intent(in) :: nx, ny, i, j
      integer, intent(in) :: cuts(nx, ny)
      real(dp), intent(in) :: arms(4, nx, ny), state(2, nx, ny), wall_vorticity
      type(line), intent(out) :: x, y
      real(dp) :: arm(4)
      logical :: may_widen, wide
      integer :: k

      may_widen = .not. btest(cuts(i, j), monotone_bit)
      do k = -2, 2
         x%omega(k) = state(2, min(max(i + k, 1), nx), j)
         y%omega(k) = state(2, i, min(max(j + k, 1), ny))
      end do
      x%psi = [state(1, i - 1, j), state(1, i, j), state(1, min(i + 1, nx), j)]
      y%psi = state(1, i, j - 1:j + 1)

      if (cuts(i, j) == 0) then
         arm = 1
         call even_weights(1/model%dx, x)
         call even_weights(1/model%dy, y)
      else
         arm = arms(:, i, j)
         call uneven_weights(arm(west)*model%dx, arm(east)*model%dx, x)
         call uneven_weights(arm(south)*model%dy, arm(north)*model%dy, y)
         if (btest(cuts(i, j), west - 1)) call end_on_ground(x, -1, wall_vorticity)
         if (btest(cuts(i, j), east - 1)) call end_on_ground(x, 1, wall_vorticity)
         if (btest(cuts(i, j), south - 1)) call end_on_ground(y, -1, wall_vorticity)
      end if
      if (i == nx) then
         ! An open outflow has psi_x = 0. (With psi_xx = 0 the equations are nearly singular in a bubble.)
         x%first = 0
         x%second = [2, -2, 0]/(arm(west)*model%dx)**2
      end if
      x%speed = model%reynolds*dot_product(y%first, y%psi)
      y%speed = -model%reynolds*dot_product(x%first, x%psi)

      if (i == nx) then
         call leave(x, arm(west)*model%dx)
      else if (model%second_order) then
         k = merge(i - 1, i + 1, x%speed >= 0)
         wide = may_widen .and. k > 1 .and. k < nx .and. ibits(ior(cuts(i, j), cuts(k, j)), west - 1, 2) == 0
         call second_order(x, wide, arm(west)*model%dx, arm(east)*model%dx)
      else
         call upwind(x, arm(west)*model%dx, arm(east)*model%dx)
      end if
      if (model%second_order) then
         k = merge(j - 1, j + 1, y%speed >= 0)
         wide = may_widen .and. k > 1 .and. k < ny .and. .not. btest(ior(cuts(i, j), cuts(i, k)), south - 1)
         call second_order(y, wide, arm(south)*model%dy, model%dy)
      else
         call upwind(y, arm(south)*model%dy, model%dy)
      end if
   end subroutine stencil_at

   pure real(dp) function psi_imbalance(x, y)
      type(line), intent(in) :: x, y

      psi_imbalance = dot_product(x%second, x%psi) + dot_product(y%second, y%psi) + x%omega(0)
   end function psi_imbalance

   pure real(dp) function omega_imbalance(x, y)
      type(line), intent(in) :: x, y

      omega_imbalance = dot_product(x%transport, x%omega) + dot_product(y%transport, y%omega)
   end function omega_imbalance

   pure subroutine even_weights(per_step, along)
      real(dp), intent(in) :: per_step
      type(line), intent(inout) :: along

      along%first = [-0.5_dp, 0.0_dp, 0.5_dp]*per_step
      along%second = [1, -2, 1]*per_step**2
   end subroutine even_weights

   ! The derivatives of the parabola through three unevenly spaced points.
   pure subroutine uneven_weights(behind, ahead, along)
      real(dp), intent(in) :: behind, ahead
      type(line), intent(inout) :: along

      along%second(-1) = 2/(behind*(behind + ahead))
      along%second(1) = 2/(ahead*(behind + ahead))
      along%second(0) = -along%second(-1) - along%second(1)
      along%first(-1) = -ahead*along%second(-1)/2
      along%first(1) = behind*along%second(1)/2
      along%first(0) = -along%first(-1) - along%first(1)
   end subroutine uneven_weights

   pure subroutine end_on_ground(along, side, wall_vorticity)
      type(line), intent(inout) :: along
      integer, intent(in) :: side
      real(dp), intent(in) :: wall_vorticity

      along%psi(side) = 0
      along%omega(side) = wall_vorticity
   end subroutine end_on_ground

   pure subroutine upwind(along, behind, ahead)
      type(line), intent(inout) :: along
      real(dp), intent(in) :: behind, ahead

      if (along%speed >= 0) then
         call advect(along, [0, -1, 1, 0, 0]/behind)
      else
         call advect(along, [0, 0, -1, 1, 0]/ahead)
      end if
   end subroutine upwind

   ! At an open outflow omega is tied to the node behind: by upwind advection in a fast stream, by mirrored
   ! diffusion in a slow one, and likewise in backflow. The blend is smooth, for Newton's method.
   pure subroutine leave(along, behind)
      type(line), intent(inout) :: along
      real(dp), intent(in) :: behind
      real(dp) :: tie

      tie = hypot(along%speed, 2/behind)
      along%transport = [0, 1, -1, 0, 0]*(tie/behind)
      along%sensitivity = along%speed/tie*(along%omega(-1) - along%omega(0))/behind
   end subroutine leave

   ! Upwind-biased differences where two nodes lie upstream (`wide`). Elsewhere central differences, with
   ! the diffusion raised just enough to stop wiggles: by a fourth-order amount as the grid is refined.
   pure subroutine second_order(along, wide, behind, ahead)
      type(line), intent(inout) :: along
      logical, intent(in) :: wide
      real(dp), intent(in) :: behind, ahead
      real(dp) :: reach, peclet, gain

      if (wide .and. along%speed >= 0) then
         call advect(along, [1, -6, 3, 2, 0]*(along%first(1)*(1.0_dp/3)))
      else if (wide) then
         call advect(along, [0, -2, -3, 6, -1]*(along%first(1)*(1.0_dp/3)))
      else
         reach = merge(behind, ahead, along%speed >= 0)/2
         peclet = along%speed*reach
         gain = sqrt(sqrt(1 + peclet**4))
         along%transport = 0
         along%transport(-1:1) = gain*along%second - along%speed*along%first
         along%sensitivity = dot_product(reach*(peclet/gain)**3*along%second - along%first, along%omega(-1:1))
      end if
   end subroutine second_order

   pure subroutine advect(along, slope)
      type(line), intent(inout) :: along
      real(dp), intent(in) :: slope(-2:2)

      along%transport = -along%speed*slope
      along%transport(-1:1) = along%transport(-1:1) + along%second
      along%sensitivity = -dot_product(slope, along%omega)
   end subroutine advect
end module orowind_vorticity_stencils
