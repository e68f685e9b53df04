! The response of the wind to the spectrum eta of ln(z1/z0) (section 6 of the report).
!
! Above z_r this is eqs. 86 to 88. Below z_r those grow exponentially, so the equilibrium profile
! of eq. 81, which they join smoothly, is used there. w follows from continuity, and the outer
! solution cancels it at the ground.
module orowind_spectral_roughness
   use orowind_kinds, only: dp
   use orowind_spectral_modes, only: run, model_t, modes_t, inner_t, log_jensen_scale, inner_decay
   implicit none (type, external)
   private
   public :: add_roughness, add_roughness_friction

   ! The layer in equilibrium with the local roughness, per unit of eta.
   type :: layer_t
      real(dp) :: top(run), log_top(run)  ! z_r and ln(z_r/z0)
      complex(dp) :: friction(run)  ! eq. 90
   end type layer_t

contains

   pure subroutine add_roughness(model, modes, inner, z, eta, u, v, w)
      type(model_t), intent(in) :: model
      type(modes_t), intent(in) :: modes
      type(inner_t), intent(in) :: inner
      real(dp), intent(in) :: z
      complex(dp), intent(in) :: eta(modes%n)
      complex(dp), intent(inout) :: u(modes%n), v(modes%n), w(modes%n)
      type(layer_t) :: layer
      complex(dp) :: decay(run), at_top, flux_above, flux_inside, flux, whole_flux, along_wind, outer, lift
      real(dp) :: rise(run), log_height, level, log_level
      integer :: i

      call describe_layer(model, modes, inner, layer)
      log_height = log(z/model%z0)
      rise(:modes%n) = max(z - layer%top(:modes%n), 0.0_dp)
      call inner_decay(modes%n, inner, rise, decay)
      !$omp simd private(level, log_level, at_top, flux_above, flux_inside, flux, whole_flux, along_wind, outer, lift)
      do i = 1, modes%n
         level = min(z, layer%top(i))
         log_level = min(log_height, layer%log_top(i))
         along_wind = (layer%friction(i)*log_level - 1)*decay(i)*eta(i)

         ! Fluxes are integrals of the inner solution over height, times the wavenumber along the wind.
         at_top = layer%friction(i)*layer%log_top(i) - 1
         flux_above = at_top*inner%thickness(i)*modes%along(i)
         flux_inside = (layer%friction(i)*(log_level - 1) - 1)*(level*modes%along(i))
         flux = flux_inside + flux_above*(1 - decay(i))
         whole_flux = (at_top - layer%friction(i))*(layer%top(i)*modes%along(i)) + flux_above

         outer = -whole_flux*eta(i)*modes%outer_decay(i)
         lift = (whole_flux - flux)*eta(i) + outer
         u(i) = u(i) + along_wind*model%east + outer*modes%unit_x(i)
         v(i) = v(i) + along_wind*model%north + outer*modes%unit_y(i)
         w(i) = w(i) + cmplx(-lift%im, lift%re, dp)
      end do
   end subroutine add_roughness

   pure subroutine add_roughness_friction(model, modes, inner, eta, friction)
      type(model_t), intent(in) :: model
      type(modes_t), intent(in) :: modes
      type(inner_t), intent(in) :: inner
      complex(dp), intent(in) :: eta(modes%n)
      complex(dp), intent(inout) :: friction(modes%n)
      type(layer_t) :: layer

      call describe_layer(model, modes, inner, layer)
      friction = friction + layer%friction(:modes%n)*eta
   end subroutine add_roughness_friction

   pure subroutine describe_layer(model, modes, inner, layer)
      type(model_t), intent(in) :: model
      type(modes_t), intent(in) :: modes
      type(inner_t), intent(in) :: inner
      type(layer_t), intent(out) :: layer
      real(dp) :: depth, phase, denominator
      integer :: i, n

      n = modes%n
      if (model%equilibrium_height > 0) then
         ! A patch cannot hold a layer deeper than its own length L in equilibrium.
         layer%log_top(:n) = min(log(model%equilibrium_height/model%z0), modes%log_outer(:n))
      else
         layer%log_top(:n) = log_jensen_scale(modes%log_outer(:n))
      end if
      !$omp simd private(depth, phase, denominator)
      do i = 1, n
         layer%log_top(i) = max(layer%log_top(i), 0.0_dp)  ! lower, eq. 90 could divide by zero
         layer%top(i) = model%z0*exp(layer%log_top(i))
         depth = layer%top(i)*inner%rate(i)
         phase = layer%top(i)*inner%turn(i)
         denominator = (1 + depth*layer%log_top(i))**2 + (phase*layer%log_top(i))**2
         layer%friction(i) = cmplx((depth + (depth**2 + phase**2)*layer%log_top(i))/denominator, phase/denominator, dp)
      end do
   end subroutine describe_layer
end module orowind_spectral_roughness
