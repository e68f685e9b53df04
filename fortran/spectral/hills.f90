! The response of the wind to the spectrum h of the ground's elevation (section 5 of the report).
! Eq. 67 is used as w10 = +i (kU + mV) h, the sign that agrees with the transform of eq. 31.
module orowind_spectral_hills
   use orowind_kinds, only: dp
   use orowind_spectral_modes, only: run, model_t, modes_t, inner_t, log_jensen_scale, inner_decay
   implicit none (type, external)
   private
   public :: simple_hills, full_hills, hill_friction

contains

   ! The outer solution times the factor of eq. 70. Streamlines are displaced by h exp(-z/L), and w
   ! is their slope times the wind at z, so that the flow follows the ground.
   pure subroutine simple_hills(modes, log_height, h, u, v, w)
      type(modes_t), intent(in) :: modes
      real(dp), intent(in) :: log_height
      complex(dp), intent(in) :: h(modes%n)
      complex(dp), intent(out) :: u(modes%n), v(modes%n), w(modes%n)
      real(dp) :: lift, gain
      integer :: i

      !$omp simd private(lift, gain)
      do i = 1, modes%n
         lift = log_height*modes%along(i)*modes%outer_decay(i)
         gain = lift*shear_gain(modes%log_outer(i), log_height)
         u(i) = scaled(h(i), gain*modes%unit_x(i))
         v(i) = scaled(h(i), gain*modes%unit_y(i))
         w(i) = cmplx(-lift*h(i)%im, lift*h(i)%re, dp)
      end do
   end subroutine simple_hills

   ! The outer solution plus the inner one that cancels its u and v at the ground.
   pure subroutine full_hills(modes, inner, z, h, u, v, w)
      type(modes_t), intent(in) :: modes
      type(inner_t), intent(in) :: inner
      real(dp), intent(in) :: z
      complex(dp), intent(in) :: h(modes%n)
      complex(dp), intent(out) :: u(modes%n), v(modes%n), w(modes%n)
      complex(dp) :: decay(run), slip, horizontal, vertical
      real(dp) :: rise(run)
      integer :: i

      rise = z
      call inner_decay(modes%n, inner, rise, decay)
      !$omp simd private(slip, horizontal, vertical)
      do i = 1, modes%n
         slip = scaled(h(i), modes%along(i)*modes%log_outer(i))
         horizontal = slip*(modes%outer_decay(i) - decay(i))
         vertical = slip*(modes%outer_decay(i) - decay(i)*scaled(inner%thickness(i), modes%magnitude(i)))
         u(i) = scaled(horizontal, modes%unit_x(i))
         v(i) = scaled(horizontal, modes%unit_y(i))
         w(i) = cmplx(-vertical%im, vertical%re, dp)
      end do
   end subroutine full_hills

   ! Below l, eq. 70 makes the perturbation a fixed share of the log law. That share, along the
   ! wind, is the relative change of the friction velocity.
   pure subroutine hill_friction(modes, h, friction)
      type(modes_t), intent(in) :: modes
      complex(dp), intent(in) :: h(modes%n)
      complex(dp), intent(out) :: friction(modes%n)
      integer :: i

      !$omp simd
      do i = 1, modes%n
         friction(i) = scaled(h(i), modes%along(i)**2/modes%magnitude(i)*shear_gain(modes%log_outer(i), 0.0_dp))
      end do
   end subroutine hill_friction

   ! (V_L/V)**2, with V taken at z or l, whichever is higher. On grids finer than the roughness
   ! l would fall to z0, where V is 0, so it is kept above e z0.
   elemental real(dp) function shear_gain(log_outer, log_height)
      real(dp), intent(in) :: log_outer, log_height

      shear_gain = (log_outer/max(log_height, log_jensen_scale(log_outer), 1.0_dp))**2
   end function shear_gain

   ! Fortran would promote the factor to complex and do twice the work.
   elemental complex(dp) function scaled(a, factor)
      complex(dp), intent(in) :: a
      real(dp), intent(in) :: factor

      scaled = cmplx(factor*a%re, factor*a%im, dp)
   end function scaled
end module orowind_spectral_hills
