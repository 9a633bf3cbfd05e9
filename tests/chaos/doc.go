// Package chaos runs real processes in network namespaces under seeded faults,
// and has Porcupine check that what the clients saw is linearizable.
//
// CHAOS_SEEDS is how many seeds to run, from CHAOS_FIRST on.
package chaos
