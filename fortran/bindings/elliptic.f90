! NUATMOS for f2py. Most calls start with the mesh: spacing, s, depth and alpha2 (see mesh.f90).
! The two work arrays are 2-D only so that their sizes can pass 2**31.
module elliptic
   use, intrinsic :: iso_c_binding, only: c_double, c_float
   implicit none (type, external)
   private
   public :: storage, set_up, add_guess, restart_solve, iterate_solve, wind_at_points, wind_on_map, fluxes

contains

   subroutine storage(nx, ny, nl, spacing, elements)
      use elliptic_hierarchy, only: plan, storage_needed
      integer, intent(in) :: nx, ny, nl
      real(c_double), intent(in) :: spacing(2)
      real(c_double), intent(out) :: elements(2)

      elements = real(storage_needed(plan(nx, ny, nl, spacing)), c_double)
   end subroutine storage

   subroutine set_up(nx, ny, nl, na, spacing, s, depth, alpha2, page, nc, coefficients, threads)
      use orowind_threads, only: use_threads
      use elliptic_mesh, only: mesh_of
      use elliptic_hierarchy, only: hierarchy_t, hierarchy_over
      use elliptic_coefficients, only: set_coefficients
      !f2py threadsafe
      integer, intent(in) :: nx, ny, nl, na, threads
      real(c_double), intent(in) :: spacing(2)
      real(c_double), intent(in), target :: s(nl + 1), depth(nx, ny), alpha2(nx, nl, na)
      !f2py intent(hide), depend(alpha2) :: nl = shape(alpha2, 1)
      integer, intent(in) :: page, nc
      real(c_float), intent(inout), target :: coefficients(page, nc)

      type(hierarchy_t) :: hierarchy

      call use_threads(threads)
      hierarchy = hierarchy_over(nx, ny, nl, spacing, coefficients)
      call set_coefficients(mesh_of(spacing, s, depth, alpha2), hierarchy%grids(:hierarchy%count))
   end subroutine set_up

   subroutine add_guess(nx, ny, nl, knots, rows, depth, depths, table, weight, wind, threads)
      use orowind_threads, only: use_threads
      use elliptic_first_guess, only: add_term
      !f2py threadsafe
      integer, intent(in) :: nx, ny, nl, knots, rows, threads
      real(c_double), intent(in) :: depth(nx, ny), depths(2), table(knots, nl), weight(nx, rows)
      real(c_double), intent(inout) :: wind(nx, nl, ny)

      call use_threads(threads)
      call add_term(depth, depths, table, weight, wind)
   end subroutine add_guess

   subroutine restart_solve(nx, ny, nl, na, spacing, s, depth, alpha2, page, nc, nv, coefficients, vectors, psi, &
                            nw, u0, v0, w0, pending, scale, threads, norm)
      use orowind_threads, only: use_threads
      use elliptic_mesh, only: mesh_of
      use elliptic_hierarchy, only: hierarchy_over
      use elliptic_conjugate_gradients, only: restart
      !f2py threadsafe
      integer, intent(in) :: nx, ny, nl, na, threads
      real(c_double), intent(in) :: spacing(2)
      real(c_double), intent(in), target :: s(nl + 1), depth(nx, ny), alpha2(nx, nl, na)
      !f2py intent(hide), depend(alpha2) :: nl = shape(alpha2, 1)
      integer, intent(in) :: page, nc, nv, nw
      real(c_float), intent(in), target :: coefficients(page, nc)
      real(c_float), intent(inout), target :: vectors(page, nv)
      real(c_double), intent(inout) :: psi(nx, nl + 1, ny)
      real(c_double), intent(in) :: u0(nx, nl, ny), v0(nx, nl, ny), w0(nx, nl, nw), pending, scale
      real(c_double), intent(out) :: norm

      call use_threads(threads)
      call restart(mesh_of(spacing, s, depth, alpha2), hierarchy_over(nx, ny, nl, spacing, coefficients, vectors), &
                   u0, v0, w0, pending, scale, psi, norm)
   end subroutine restart_solve

   subroutine iterate_solve(nx, ny, levels, spacing, page, nc, nv, coefficients, vectors, psi, &
                            scale, rho, pending, threads, norm)
      use orowind_threads, only: use_threads
      use elliptic_hierarchy, only: hierarchy_over
      use elliptic_conjugate_gradients, only: iterate
      !f2py threadsafe
      integer, intent(in) :: nx, ny, levels, page, nc, nv, threads
      real(c_double), intent(in) :: spacing(2), scale
      real(c_float), intent(in), target :: coefficients(page, nc)
      real(c_float), intent(inout), target :: vectors(page, nv)
      real(c_double), intent(inout) :: psi(nx, levels, ny)
      real(c_double), intent(inout) :: rho, pending
      !f2py intent(in, out) :: rho, pending
      real(c_double), intent(out) :: norm

      call use_threads(threads)
      call iterate(hierarchy_over(nx, ny, levels - 1, spacing, coefficients, vectors), scale, rho, pending, psi, norm)
   end subroutine iterate_solve

   subroutine wind_at_points(nx, ny, nl, na, spacing, s, depth, alpha2, psi, n, columns, rows, heights, &
                             u, v, w, threads)
      use orowind_threads, only: use_threads
      use elliptic_mesh, only: mesh_of
      use elliptic_recovery, only: correct_points
      !f2py threadsafe
      integer, intent(in) :: nx, ny, nl, na, threads
      real(c_double), intent(in) :: spacing(2)
      real(c_double), intent(in), target :: s(nl + 1), depth(nx, ny), alpha2(nx, nl, na)
      !f2py intent(hide), depend(alpha2) :: nl = shape(alpha2, 1)
      integer, intent(in) :: n, columns(n), rows(n)
      real(c_double), intent(in) :: psi(nx, nl + 1, ny), heights(n)
      real(c_double), intent(inout) :: u(n), v(n), w(n)

      call use_threads(threads)
      call correct_points(mesh_of(spacing, s, depth, alpha2), psi, columns, rows, heights, u, v, w)
   end subroutine wind_at_points

   subroutine wind_on_map(nx, ny, nl, na, spacing, s, depth, alpha2, psi, height, u, v, w, threads)
      use orowind_threads, only: use_threads
      use elliptic_mesh, only: mesh_of
      use elliptic_recovery, only: correct_map
      !f2py threadsafe
      integer, intent(in) :: nx, ny, nl, na, threads
      real(c_double), intent(in) :: spacing(2)
      real(c_double), intent(in), target :: s(nl + 1), depth(nx, ny), alpha2(nx, nl, na)
      !f2py intent(hide), depend(alpha2) :: nl = shape(alpha2, 1)
      real(c_double), intent(in) :: psi(nx, nl + 1, ny), height
      real(c_double), intent(inout) :: u(nx, ny), v(nx, ny), w(nx, ny)

      call use_threads(threads)
      call correct_map(mesh_of(spacing, s, depth, alpha2), psi, height, u, v, w)
   end subroutine wind_on_map

   subroutine fluxes(nx, ny, nl, na, spacing, s, depth, alpha2, psi, nw, u0, v0, w0, eastward, northward, upward)
      use elliptic_mesh, only: mesh_of
      use elliptic_fluxes, only: face_fluxes
      !f2py threadsafe
      integer, intent(in) :: nx, ny, nl, na
      real(c_double), intent(in) :: spacing(2)
      real(c_double), intent(in), target :: s(nl + 1), depth(nx, ny), alpha2(nx, nl, na)
      !f2py intent(hide), depend(alpha2) :: nl = shape(alpha2, 1)
      integer, intent(in) :: nw
      real(c_double), intent(in) :: psi(nx, nl + 1, ny), u0(nx, nl, ny), v0(nx, nl, ny), w0(nx, nl, nw)
      real(c_double), intent(out) :: eastward(nx - 1, ny - 2, nl), northward(nx - 2, ny - 1, nl)
      real(c_double), intent(out) :: upward(nx - 2, ny - 2, nl + 1)

      call face_fluxes(mesh_of(spacing, s, depth, alpha2), psi, u0, v0, w0, eastward, northward, upward)
   end subroutine fluxes
end module elliptic
