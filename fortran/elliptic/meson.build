kernels += {
  'name': '_elliptic',
  'package': 'nuatmos',
  'sources': files('mesh.f90', 'first_guess.f90', 'fluxes.f90', 'recovery.f90', 'hierarchy.f90',
                   'transfers.f90', 'coefficients.f90', 'operator.f90', 'smoother.f90',
                   'multigrid.f90', 'conjugate_gradients.f90'),
  'binding': files('../bindings/elliptic.f90'),
  'avx2': true,
}
