! What Python sees of LINCOM. `settings` is (east, north, z0, c1, c2, z_r, full); see model_t.
! `eta` is read only if `rough` is not 0. Nothing here can fail, so there is no status.
module spectral
   use, intrinsic :: iso_c_binding, only: c_double, c_double_complex
   implicit none (type, external)
   private
   public :: velocity, friction, slopes

contains

   subroutine velocity(nk, nm, settings, k, m, h, eta, rough, z, spectra, threads)
      use orowind_threads, only: use_threads
      use orowind_spectral_modes, only: model_from
      use orowind_spectral_response, only: velocity_response
      !f2py threadsafe
      integer, intent(in) :: nk, nm, rough, threads
      real(c_double), intent(in) :: settings(7), k(nk), m(nm), z
      complex(c_double_complex), intent(in) :: h(nk, nm), eta(nk, nm)
      complex(c_double_complex), intent(inout) :: spectra(nk, nm, 3)

      call use_threads(threads)
      call velocity_response(model_from(settings), k, m, h, eta(:, :merge(nm, 0, rough /= 0)), z, &
                             spectra(:, :, 1), spectra(:, :, 2), spectra(:, :, 3))
   end subroutine velocity

   subroutine friction(nk, nm, settings, k, m, h, eta, rough, spectrum, threads)
      use orowind_threads, only: use_threads
      use orowind_spectral_modes, only: model_from
      use orowind_spectral_response, only: friction_response
      !f2py threadsafe
      integer, intent(in) :: nk, nm, rough, threads
      real(c_double), intent(in) :: settings(7), k(nk), m(nm)
      complex(c_double_complex), intent(in) :: h(nk, nm), eta(nk, nm)
      complex(c_double_complex), intent(inout) :: spectrum(nk, nm)

      call use_threads(threads)
      call friction_response(model_from(settings), k, m, h, eta(:, :merge(nm, 0, rough /= 0)), spectrum)
   end subroutine friction

   subroutine slopes(nx, ny, bands, ground, dx, dy, rows, rugged, steep, sums, threads)
      use orowind_threads, only: use_threads
      use orowind_spectral_slopes, only: sum_slopes
      !f2py threadsafe
      integer, intent(in) :: nx, ny, bands, rows, threads
      real(c_double), intent(in) :: ground(nx, ny), dx, dy, rugged, steep
      real(c_double), intent(inout) :: sums(nx, bands, 3)

      call use_threads(threads)
      call sum_slopes(ground, dx, dy, rows, rugged, steep, sums)
   end subroutine slopes
end module spectral
