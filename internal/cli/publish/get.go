package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/concurrent/keylock"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// LocalName returns a relative path for an object, and the one that its author chose.
// It cannot leave the folder, and is hidden only if that is allowed.
func LocalName(m *dataone.SystemMetadata, hidden bool) (name, given string) {
	name = dataset.PathOf(m)
	given = name
	if !filepath.IsLocal(name) {
		name, given = dataset.PathOf(&dataone.SystemMetadata{FileName: m.FileName}), m.FileName
	}
	name = dataset.Clean(cmp.Or(name, dataone.EscapePath(m.Identifier)))
	if !hidden {
		name = strings.ReplaceAll("/"+name, "/.", "/_")[1:]
	}
	return name, given
}

// Has reports whether the file at path is the object.
func Has(path string, m *dataone.SystemMetadata) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular() && (&File{Path: path, Size: info.Size()}).holds(m)
}

// partials keeps equal files in one folder from being written at once.
var partials keylock.Set

// lockPartial makes a file's folder, and returns where its bytes gather.
func lockPartial(ctx context.Context, m *dataone.SystemMetadata, path string) (partial string, unlock func(), err error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return "", nil, err
	}
	partial = filepath.Join(filepath.Dir(path), fmt.Sprintf(".cairn-%.16s.part", strings.ToLower(m.Checksum.Value)))
	unlock, err = partials.Lock(ctx, partial)
	return partial, unlock, err
}

// Get downloads an object to path, from the first location that has its very
// bytes. Until then they are in a hidden file beside it, which a later call
// continues. It returns the node that served them.
func (f Federation) Get(ctx context.Context, m *dataone.SystemMetadata, locations []dataone.ObjectLocation, path string) (node string, err error) {
	if len(locations) == 0 {
		return "", errLost(m.Identifier)
	}
	partial, unlock, err := lockPartial(ctx, m, path)
	if err != nil {
		return "", err
	}
	defer unlock()
	var failures []error
	for _, location := range locations {
		resumed, err := f.getFrom(ctx, m, location, partial, path)
		if resumed && errors.Is(err, blob.ErrMismatch) { // the fault may have been in the earlier part
			_, err = f.getFrom(ctx, m, location, partial, path)
		}
		if _, local := errors.AsType[*os.PathError](err); err == nil || local || ctx.Err() != nil {
			return location.NodeIdentifier, err
		}
		if errors.Is(err, blob.ErrMismatch) {
			f.reportMismatch(ctx, m, location)
		}
		failures = append(failures, fmt.Errorf("  %s: %w", location.NodeIdentifier, err))
	}
	return "", fmt.Errorf("no copy of %s could be fetched; try again later:\n%w", m.Identifier, errors.Join(failures...))
}

// reportMismatch has a copy checked. The download goes on whether or not that is heard.
func (f Federation) reportMismatch(ctx context.Context, m *dataone.SystemMetadata, from dataone.ObjectLocation) {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	cn := f.CN
	if n, err := f.nodeAt(ctx, from); err == nil && n.Type == dataone.CoordinatingNode { // each CN sees to its own copies
		cn = f.reader(m, from)
	}
	_ = cn.Call(ctx, client.Request{Method: http.MethodPost, Path: "mismatch/" + dataone.EscapePath(m.Identifier), Form: []client.Part{client.Field("nodeId", from.NodeIdentifier)}})
}

func (f Federation) getFrom(ctx context.Context, m *dataone.SystemMetadata, from dataone.ObjectLocation, partial, path string) (resumed bool, err error) {
	stage, err := blob.ResumeFile(partial)
	if err != nil {
		return false, err
	}
	defer stage.Close()
	resumed = stage.Size() > 0
	f.Progress(stage.Size())
	err = blob.Fetch(ctx, countedStage{stage, f.Progress}, m, func(ctx context.Context, offset int64) (io.ReadCloser, error) {
		return f.open(ctx, m, from, offset)
	})
	if err != nil && dataone.Describe(err) == terms.DamagedCopy {
		err = fmt.Errorf("%w, so the node withholds them", blob.ErrMismatch)
	}
	if err != nil {
		f.Progress(-stage.Size())
		return resumed, err
	}
	return resumed, stage.Commit(path)
}

type countedStage struct {
	blob.Stage
	progress func(int64)
}

func (c countedStage) Write(p []byte) (int, error) {
	n, err := c.Stage.Write(p)
	c.progress(int64(n))
	return n, err
}
