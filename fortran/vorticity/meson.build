kernels += {
  'name': '_vorticity',
  'package': 'hill2d',
  'avx2': true,
  'sources': files('stencils.f90', 'equations.f90', 'relaxation.f90', 'fronts.f90', 'dense.f90',
                   'dissection.f90'),
  'binding': files('../bindings/vorticity.f90'),
}
