//go:build !linux

package disk

import (
	"errors"
	"os"
)

// Only Linux can sync a file system and wait for it.

func deviceOf(*os.File) (device uint64, known bool) { return 0, false }
func syncVolume(*os.File) error                     { return errors.ErrUnsupported }
func checkWritten(*os.File) error                   { return errors.ErrUnsupported }
