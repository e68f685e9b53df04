! What f2py sees of the roughness-change models.
module marching
   use, intrinsic :: iso_c_binding, only: c_double
   implicit none (type, external)
   private
   public :: cross_surface

contains

   ! Status 0 is success, and 1 a step that would not converge however short.
   subroutine cross_surface(n, m, closure, nodes, faces, roughness, u_edge, e_edge, distances, first_step, &
                            growth, tolerance, smoothing, u, e, w, stress, status)
      use marching_column, only: new_column
      use marching_driver, only: march
      !f2py threadsafe
      integer, intent(in) :: n, m, closure
      real(c_double), intent(in) :: faces(n), nodes(n + 1), roughness, u_edge(n + 1), e_edge(n), distances(m)
      real(c_double), intent(in) :: first_step, growth, tolerance, smoothing
      real(c_double), intent(out) :: u(n + 1, m), e(n, m), w(n, m), stress(n, m)
      integer, intent(out) :: status

      call march(closure, new_column(nodes, faces, roughness, smoothing), u_edge, e_edge, distances, &
                 first_step, growth, tolerance, u, e, w, stress, status)
   end subroutine cross_surface
end module marching
