package disk

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/cairn-federation/cairn/internal/concurrent/batcher"
)

// fewestTogether is how many files it takes for two syncs of their file system to beat two of each.
const fewestTogether = 4

// volumes has a *volume for each device.
var volumes sync.Map

// volume is a file system, and the files that wait to be published on it.
type volume struct {
	waiting *batcher.Group[publication, error]
	// shunnedUntil is set after a sync that had much else to write.
	shunnedUntil atomic.Int64
}

type publication struct {
	file *os.File
	path string
}

// PublishSmall is Publish, but files that are published at the same time share their syncs.
func PublishSmall(f *os.File, path string) error {
	v := volumeOf(f)
	if v == nil || time.Now().UnixNano() < v.shunnedUntil.Load() {
		return Publish(f, path)
	}
	own, shared := v.waiting.Do(publication{f, path})
	if errors.Is(own, errAlone) {
		return Publish(f, path)
	}
	return cmp.Or(shared, own)
}

// errAlone has a file see to itself.
var errAlone = errors.New("too few files wait")

// volumeOf returns nil if a sync of the whole file system cannot stand for a file's.
func volumeOf(f *os.File) *volume {
	device, known := deviceOf(f)
	if !known {
		return nil
	}
	found, seen := volumes.Load(device)
	if !seen {
		v := new(volume)
		v.waiting = batcher.New(1, 1024, v.publish)
		found, _ = volumes.LoadOrStore(device, v)
	}
	return found.(*volume)
}

// publish keeps Publish's order: no file has its name before its bytes are durable.
func (v *volume) publish(all []publication) ([]error, error) {
	outcomes := make([]error, len(all))
	if len(all) < fewestTogether {
		for i := range outcomes {
			outcomes[i] = errAlone
		}
		return outcomes, nil
	}
	defer v.shunIfSlow(time.Now(), len(all))
	handle, err := os.Open(filepath.Dir(all[0].file.Name()))
	if err != nil {
		return nil, err
	}
	defer func() { _ = handle.Close() }()
	if err := syncVolume(handle); err != nil {
		return nil, err
	}
	for i, p := range all {
		if outcomes[i] = cmp.Or(checkWritten(p.file), p.file.Close()); outcomes[i] == nil {
			outcomes[i] = os.NewSyscallError("rename", syscall.Rename(p.file.Name(), p.path))
		}
	}
	return outcomes, syncVolume(handle)
}

// shunIfSlow keeps another program's writes from holding ours up for more than a tenth of the time.
func (v *volume) shunIfSlow(began time.Time, files int) {
	if took := time.Since(began); took > time.Second+time.Duration(files)*10*time.Millisecond {
		v.shunnedUntil.Store(time.Now().Add(10 * took).UnixNano())
	}
}
