package node

import (
	"errors"
	"io"
	"maps"

	"github.com/cairn-federation/cairn/cluster"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/backup"
)

// This file has what the commands that run or repair a node need to know of its parts.

// ConversionFormat is the format of the conversions that an MN may ask for.
const ConversionFormat = fsm.DublinCore

// NewestFormat returns the newest format of a cluster that this release reads.
func NewestFormat() byte { return fsm.NewestFormat() }

// DefaultCNConfig returns a configuration whose Seed has the default settings.
func DefaultCNConfig() CNConfig { return CNConfig{Seed: fsm.DefaultSettings()} }

// CheckSeed refuses a Seed with a setting that is out of range. It passes over sizes, which have no flags.
func (cfg *CNConfig) CheckSeed() error {
	seeded := cfg.Seed.Text()
	maps.DeleteFunc(seeded, func(name, _ string) bool { return fsm.IsSizeSetting(name) })
	_, err := cfg.Seed.With(seeded)
	return err
}

// TimingNamed returns the cluster's timing for "lan" or "wan".
func TimingNamed(name string) (timing cluster.Timing, known bool) {
	timing, known = map[string]cluster.Timing{"lan": cluster.LAN(), "wan": cluster.WAN()}[name]
	return timing, known
}

// WasRemoved reports whether a CN failed because it was removed from its cluster.
func WasRemoved(cause error) bool { return errors.Is(cause, cluster.ErrRemoved) }

// BackupLabel is what a backup says of itself.
type BackupLabel struct {
	// KeyID names the key that the cluster signed its tokens with.
	KeyID string
	// Format is the cluster's format.
	Format byte
}

// CheckBackup reads a whole backup, and returns its label if it is sound.
func CheckBackup(file io.Reader) (BackupLabel, error) {
	label, err := backup.Check(file)
	return BackupLabel(label), err
}

// BeginsAsBackup reports whether a file begins as a backup does.
func BeginsAsBackup(file io.Reader) bool { return backup.BeginsAsBackup(file) }
