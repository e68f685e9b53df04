! The calls that the kernels make of OpenMP. no_openmp.f90 stands in for a build without it.
module orowind_openmp
   use omp_lib, only: omp_set_num_threads, omp_get_num_threads, omp_get_thread_num
   implicit none (type, external)
   private
   public :: omp_set_num_threads, omp_get_num_threads, omp_get_thread_num
end module orowind_openmp
