package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/google/uuid"
	"golang.org/x/sync/errgroup"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
)

const atOnce = 4

// Options say how files are published. For a folder, ID and Series are prefixes
// to each file's path.
type Options struct {
	ID, Series, Obsoletes string
	Format                string
	RightsHolder          string
	Access                *dataone.AccessPolicy
	Replication           *dataone.ReplicationPolicy
	// Node is a member node's identifier or URL. Empty is any that takes the files.
	Node string
}

// Put publishes the files that are not there yet, and calls done for each file.
func (f Federation) Put(ctx context.Context, files []*File, o Options, done func(*File)) error {
	formats, err := f.CN.Formats(ctx)
	if err != nil {
		return err
	}
	err = each(ctx, files, func(ctx context.Context, file *File) error {
		file.FormatID = o.Format
		if err := file.examine(formats); err != nil {
			return err
		}
		return f.name(ctx, file, o)
	})
	if err == nil {
		err = f.reserve(ctx, files, o)
	}
	var nodes []*client.Client
	if err == nil && slices.ContainsFunc(files, func(file *File) bool { return !file.Existed }) {
		nodes, err = f.targets(ctx, o.Node)
	}
	if err != nil {
		return err
	}
	var mu sync.Mutex
	var preferred atomic.Int64
	return each(ctx, files, func(ctx context.Context, file *File) error {
		if file.Existed {
			f.Progress(file.Size)
		} else if err := f.upload(ctx, file, o, nodes, &preferred); err != nil {
			return err
		}
		mu.Lock()
		defer mu.Unlock()
		done(file)
		return nil
	})
}

func each(ctx context.Context, files []*File, work func(context.Context, *File) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(atOnce)
	for _, file := range files {
		group.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			if err := work(ctx, file); err != nil {
				return fmt.Errorf("%s: %w", file.Path, err)
			}
			return nil
		})
	}
	return group.Wait()
}

func (file *File) under(prefix string) string {
	if prefix == "" || file.Relative == "" {
		return prefix
	}
	name := strings.TrimSuffix(prefix, "/") + "/"
	for _, r := range file.Relative {
		if r == '%' || dataone.CheckIdentifier(string(r)) != nil {
			name += url.PathEscape(string(r))
		} else {
			name += string(r)
		}
	}
	return name
}

// name gives a file its identifier. One that is not given follows from the
// owner, the file's name and its content, so a second run finds the first's work.
func (f Federation) name(ctx context.Context, file *File, o Options) error {
	file.Identifier, file.series, file.obsoletes = file.under(o.ID), file.under(o.Series), o.Obsoletes
	if previous := cmp.Or(file.obsoletes, file.series); previous != "" {
		head, err := f.CN.SystemMetadata(ctx, previous)
		switch {
		case errors.Is(err, dataone.NotFound) && file.obsoletes == "": // the series begins here
		case err != nil:
			return err
		case head.Identifier != previous && file.holds(head) && cmp.Or(file.Identifier, head.Identifier) == head.Identifier:
			file.Identifier = head.Identifier
		default:
			file.obsoletes, file.series = head.Identifier, cmp.Or(file.series, head.SeriesID)
		}
	}
	if file.Identifier == "" {
		seed := strings.Join([]string{o.RightsHolder, cmp.Or(file.Relative, filepath.Base(file.Path)), file.Checksum.Value, file.series, file.obsoletes}, "\n")
		file.Identifier = uuid.NewSHA1(uuid.NameSpaceURL, []byte(seed)).URN()
	}
	return dataone.CheckIdentifier(file.Identifier)
}

// holds reports whether an object has the file's bytes.
func (file *File) holds(m *dataone.SystemMetadata) bool {
	if m.Size != file.Size || m.Checksum.Equal(file.Checksum) {
		return m.Size == file.Size
	}
	f, err := os.Open(file.Path) // the object may use another algorithm
	if err != nil {
		return false
	}
	defer func() { _ = f.Close() }()
	sum, err := dataone.ComputeChecksum(m.Checksum.Algorithm, f)
	return err == nil && sum.Equal(m.Checksum)
}

// reserve marks the files that are published already, and holds the others'
// identifiers, so that a conflict shows before any upload.
func (f Federation) reserve(ctx context.Context, files []*File, o Options) error {
	ids := make([]string, len(files))
	for i, file := range files {
		ids[i] = file.Identifier
	}
	found, err := f.CN.ResolveAll(ctx, ids)
	if err != nil {
		return err
	}
	var free []string
	var taken []*File
	for i, file := range files {
		if found[i].Err != nil {
			free = append(free, file.Identifier)
		} else {
			taken = append(taken, file)
		}
	}
	err = each(ctx, taken, func(ctx context.Context, file *File) error {
		m, err := f.CN.SystemMetadata(ctx, file.Identifier)
		file.Existed = true
		if err == nil && !file.holds(m) {
			return dataone.IdentifierNotUnique.Errorf("%s names other content, and an object never changes; choose another --id, or publish versions with --series", file.Identifier)
		}
		return err
	})
	if err == nil {
		err = f.CN.ReserveAll(ctx, free)
	}
	if refusal, ok := errors.AsType[*dataone.Error](err); ok && len(refusal.Conflicts) > 0 {
		return dataone.IdentifierNotUnique.Errorf("%d identifiers, %s among them, belong to someone else or to a deleted object; choose others with --id", len(refusal.Conflicts), refusal.Conflicts[0])
	}
	return err
}

func (f Federation) targets(ctx context.Context, wanted string) (targets []*client.Client, err error) {
	if strings.HasPrefix(wanted, "http://") || strings.HasPrefix(wanted, "https://") {
		return []*client.Client{f.node(wanted, "", true)}, nil
	}
	nodes, err := f.CN.Nodes(ctx)
	for _, n := range nodes {
		// A node that is harvested is another repository's, and is used only by name.
		if n.Identifier == wanted || wanted == "" && n.State == dataone.StateUp && !n.Synchronize && n.Service("MNStorage", "v2") != nil {
			targets = append(targets, f.node(n.BaseURL, "", true))
		}
	}
	if err == nil && len(targets) == 0 {
		err = dataone.Unavailable("no member node %s is there to take files; `cairn nodes` lists them", cmp.Or(wanted, "at all"))
	}
	return targets, err
}

func (f Federation) upload(ctx context.Context, file *File, o Options, nodes []*client.Client, preferred *atomic.Int64) error {
	m := &dataone.SystemMetadata{
		Identifier: file.Identifier, FormatID: file.FormatID, Size: file.Size, Checksum: file.Checksum, SeriesID: file.series,
		RightsHolder: o.RightsHolder, AccessPolicy: o.Access, ReplicationPolicy: o.Replication, FileName: strings.Join(strings.Fields(filepath.Base(file.Path)), " "),
	}
	if strings.Contains(file.Relative, "/") {
		m.MediaType = &dataone.MediaType{Name: "application/octet-stream", Properties: []dataone.MediaTypeProperty{{Name: pathProperty, Value: file.Relative}}}
		if !strings.Contains(m.FormatID, ":") && strings.Count(m.FormatID, "/") == 1 {
			m.MediaType.Name = m.FormatID
		}
	}
	content, err := os.Open(file.Path)
	if err != nil {
		return err
	}
	defer func() { _ = content.Close() }()
	counted := &countedFile{ReaderAt: content, progress: f.Progress}
	for first, i := int(preferred.Load()), 0; i < len(nodes); i++ {
		n := (first + i) % len(nodes)
		if file.obsoletes == "" {
			err = nodes[n].Create(ctx, m, counted)
		} else {
			err = nodes[n].Update(ctx, file.obsoletes, m, counted)
		}
		if errors.Is(err, dataone.IdentifierNotUnique) { // an earlier try may have got through unheard
			if stored, missing := f.CN.SystemMetadata(ctx, m.Identifier); missing == nil && file.holds(stored) {
				return nil
			}
		}
		elsewhere := client.Temporary(err) || errors.Is(err, dataone.InsufficientResources) || errors.Is(err, dataone.NotAuthorized) || errors.Is(err, dataone.NotFound)
		if !elsewhere || ctx.Err() != nil {
			preferred.Store(int64(n))
			break
		}
	}
	return err
}

// countedFile reports each byte once, however often it is sent.
type countedFile struct {
	io.ReaderAt
	progress func(int64)
	reached  atomic.Int64
}

func (c *countedFile) ReadAt(p []byte, offset int64) (int, error) {
	n, err := c.ReaderAt.ReadAt(p, offset)
	if end := offset + int64(n); end > c.reached.Load() {
		c.progress(end - c.reached.Swap(end))
	}
	return n, err
}
