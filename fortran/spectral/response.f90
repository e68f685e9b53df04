! LINCOM's response over a whole spectrum, indexed (k, m). An empty `eta` means uniform roughness.
module orowind_spectral_response
   use orowind_kinds, only: dp
   use orowind_spectral_modes, only: run, model_t, modes_t, inner_t, describe_modes, describe_inner_layer
   use orowind_spectral_hills, only: simple_hills, full_hills, hill_friction
   use orowind_spectral_roughness, only: add_roughness, add_roughness_friction
   implicit none (type, external)
   private
   public :: velocity_response, friction_response

   ! Below this many modes, waking the threads costs more than they save.
   integer, parameter :: worth_threading = 8192

contains

   ! The spectra of the perturbation at height z, in units of u*/kappa.
   subroutine velocity_response(model, k, m, h, eta, z, u, v, w)
      type(model_t), intent(in) :: model
      real(dp), intent(in), contiguous :: k(:), m(:)
      complex(dp), intent(in), contiguous :: h(:, :), eta(:, :)
      real(dp), intent(in) :: z
      complex(dp), intent(out), contiguous :: u(:, :), v(:, :), w(:, :)
      type(modes_t) :: modes
      type(inner_t) :: inner
      integer :: j, a, b

      !$omp parallel do private(modes, inner, a, b) if (size(k) > worth_threading/size(m))
      do j = 1, size(m)
         do a = 1, size(k), run
            b = min(a + run - 1, size(k))
            call describe_modes(model, k(a:b), m(j), z, modes)
            if (model%full .or. size(eta, 2) > 0) call describe_inner_layer(model, modes, inner)
            if (model%full) then
               call full_hills(modes, inner, z, h(a:b, j), u(a:b, j), v(a:b, j), w(a:b, j))
            else
               call simple_hills(modes, log(z/model%z0), h(a:b, j), u(a:b, j), v(a:b, j), w(a:b, j))
            end if
            if (size(eta, 2) > 0) then
               call add_roughness(model, modes, inner, z, eta(a:b, j), u(a:b, j), v(a:b, j), w(a:b, j))
            end if
         end do
      end do
   end subroutine velocity_response

   ! The spectrum of the relative change of the friction velocity.
   subroutine friction_response(model, k, m, h, eta, friction)
      type(model_t), intent(in) :: model
      real(dp), intent(in), contiguous :: k(:), m(:)
      complex(dp), intent(in), contiguous :: h(:, :), eta(:, :)
      complex(dp), intent(out), contiguous :: friction(:, :)
      type(modes_t) :: modes
      type(inner_t) :: inner
      integer :: j, a, b

      !$omp parallel do private(modes, inner, a, b) if (size(k) > worth_threading/size(m))
      do j = 1, size(m)
         do a = 1, size(k), run
            b = min(a + run - 1, size(k))
            call describe_modes(model, k(a:b), m(j), 0.0_dp, modes)
            call hill_friction(modes, h(a:b, j), friction(a:b, j))
            if (size(eta, 2) > 0) then
               call describe_inner_layer(model, modes, inner)
               call add_roughness_friction(model, modes, inner, eta(a:b, j), friction(a:b, j))
            end if
         end do
      end do
   end subroutine friction_response
end module orowind_spectral_response
