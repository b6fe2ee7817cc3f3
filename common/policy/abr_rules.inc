// The bit-rate rules, the default first: the name that users type, and the function.
ABR("bola", bola)
ABR("throughput", by_throughput)
ABR("buffer", by_buffer)
ABR("mpc", robust_mpc)
