// Package chaos runs real processes in namespaces under seeded faults.
//
// One test strikes the CNs and their network, and has Porcupine check that what
// the clients saw is linearizable. Another, in the files mn_*, strikes the MNs
// and their disks, and compares the disks with what the federation reports and
// serves. A third restores backups, and watches for anything closed that is
// served again. A seed fixes the order of the faults, but not their timing.
//
//	CHAOS_SEEDS     how many seeds to run, from CHAOS_FIRST on
//	CHAOS_FAULTS    the CNs' or the MNs' faults to strike with, in order and parted by commas
//	CHAOS_PATIENCE  the seconds that each stage of the MNs' check may take to pass
package chaos
