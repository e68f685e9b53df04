kernels += {
  'name': '_spectral',
  'package': 'lincom',
  'avx2': true,
  'sources': files('modes.f90', 'hills.f90', 'roughness.f90', 'response.f90', 'slopes.f90'),
  'binding': files('../bindings/spectral.f90'),
}
