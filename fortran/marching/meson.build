kernels += {
  'name': '_marching',
  'package': 'roughness_change',
  'avx2': true,
  'sources': files('../common/thomas.f90', 'column.f90', 'closures.f90', 'step.f90', 'driver.f90'),
  'binding': files('../bindings/marching.f90'),
}
