package publish

import (
	"context"
	"io"
	"net/http"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/protocol/parcel"
)

// sending is how a run of files is uploaded.
type sending struct {
	// path takes parcels of them, and alone uploads one.
	path     string
	alone    func(context.Context, *File) error
	describe func(*File) *dataone.SystemMetadata
	// arrived is told of each file that a parcel has brought.
	arrived func(*File)
}

// uploadAll sends small files in parcels to a node that takes those. All else goes alone, as does what fails in one.
func (t *targets) uploadAll(ctx context.Context, files []*File, s sending) error {
	parcels, alone := pack(files, func(file *File) int64 { return file.Size })
	err := inTurn(ctx, parcelsAtOnce, parcels, func(ctx context.Context, files []*File) error {
		return each(ctx, t.uploadParcel(ctx, files, s), s.alone)
	})
	if err != nil {
		return err
	}
	return each(ctx, alone, s.alone)
}

// uploadParcel returns the files that have not arrived.
func (t *targets) uploadParcel(ctx context.Context, files []*File, s sending) (left []*File) {
	node := t.nodes[t.preferred.Load()]
	if !parcel.IsTakenBy(node.document()) {
		return files
	}
	var packed []*File
	body := make([]byte, 0, TotalSize(files)+int64(len(files))<<10)
	for _, file := range files {
		if longer, fits := appendFile(body, file, t.signedFor(node, s.describe(file), s.path == parcel.PathDraft)); fits {
			body, packed = longer, append(packed, file)
		} else {
			left = append(left, file)
		}
	}
	answer, _ := client.JSON[parcel.Outcomes](ctx, node.Client, client.Request{Method: http.MethodPost, Path: s.path, Body: body, Slow: true})
	for i, file := range packed {
		if len(answer.Results) != len(packed) || answer.Results[i] != nil {
			left = append(left, file)
			continue
		}
		t.Progress(file.Size)
		s.arrived(file)
	}
	return left
}

func appendFile(body []byte, file *File, m *dataone.SystemMetadata) (longer []byte, fits bool) {
	document := dataone.AppendXML(nil, m)
	body = append(parcel.AppendLength(body, int64(len(document))), document...)
	body = slices.Grow(parcel.AppendLength(body, file.Size), int(file.Size))
	longer = body[:len(body)+int(file.Size)]
	err := file.read(func(content *io.SectionReader) error {
		_, err := io.ReadFull(content, longer[len(body):])
		return err
	})
	return longer, err == nil && len(document) <= parcel.MaxMetadata
}
