// Package parcel carries many small objects in one request, between Cairn's own nodes
// and commands. A parcel is a run of frames, each a length of four bytes, most significant
// first, and so many bytes.
//
// It is only a short cut: whatever fails in a parcel is tried again by DataONE's own
// call, which says what is wrong.
package parcel

import (
	"bufio"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

// The paths on an MN, under /mn/v2. Each says what is posted there, and what comes back.
const (
	PathCreate = "batch/objects" // for each object, a frame of system metadata and one of bytes; Outcomes
	PathDraft  = "batch/drafts"  // the same
	PathGet    = "batch/get"     // {"ids": […]}; for each, a frame of bytes, or LeftOut
)

// The limits of a parcel.
const (
	MaxObjects  = 128
	MaxObject   = 1 << 20
	MaxMetadata = 16 << 10
	// MaxBytes bounds its objects together.
	MaxBytes = 4 << 20
)

// LeftOut is the length of a frame that has no object.
const LeftOut = math.MaxUint32

// Property is in the document of a node that has these routes.
var Property = dataone.Property{Key: "cairn:parcels", Value: "1"}

// IsTakenBy reports whether a node has these routes.
func IsTakenBy(n *dataone.Node) bool { return slices.Contains(n.Properties, Property) }

// Outcomes has null for each object that was stored, and the refusal of each other.
type Outcomes struct {
	Results []*dataone.Error `json:"results"`
}

// Name stands for exactly these objects in a token. It has a space, and so is no PID.
func Name(pids []string) string {
	return fmt.Sprintf("parcel %x", sha256.Sum256([]byte(strings.Join(pids, " "))))
}

// Fits reports whether another object goes into a parcel of so many objects and bytes.
func Fits(objects int, bytes, size int64) bool {
	return objects < MaxObjects && size <= MaxObject && bytes+size <= MaxBytes
}

// AppendLength begins a frame.
func AppendLength(to []byte, length int64) []byte {
	return binary.BigEndian.AppendUint32(to, uint32(length))
}

// ReadLength returns the next frame's, or io.EOF at the end.
func ReadLength(from io.Reader) (int64, error) {
	var length [4]byte
	_, err := io.ReadFull(from, length[:])
	return int64(binary.BigEndian.Uint32(length[:])), err
}

// Item is an object to fetch.
type Item struct {
	PID      string           `json:"pid"`
	Size     int64            `json:"size"`
	Checksum dataone.Checksum `json:"checksum"`
}

// ItemOf describes an object.
func ItemOf(m *dataone.SystemMetadata) Item { return Item{m.Identifier, m.Size, m.Checksum} }

// PIDs lists those of items.
func PIDs(items []Item) []string {
	pids := make([]string, len(items))
	for i, item := range items {
		pids[i] = item.PID
	}
	return pids
}

// Size sums up items.
func Size(items []Item) (bytes int64) {
	for _, item := range items {
		bytes += item.Size
	}
	return bytes
}

// Patience is how long a parcel of these items may take.
func Patience(items []Item) time.Duration { return 20*time.Second + terms.TimeToMove(Size(items)) }

// Get fetches objects from a node, and hands over each that has its very bytes.
// They are valid only during that call.
func Get(ctx context.Context, node *client.Client, items []Item, take func(i int, content []byte)) error {
	ctx, cancel := context.WithTimeout(ctx, Patience(items))
	defer cancel()
	body, err := json.Marshal(map[string][]string{"ids": PIDs(items)})
	if err != nil {
		return err
	}
	response, err := node.Do(ctx, client.Request{Method: http.MethodPost, Path: PathGet, Body: body})
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	frames := bufio.NewReaderSize(response.Body, 128<<10)
	var content []byte
	for i, item := range items {
		switch length, err := ReadLength(frames); {
		case err != nil:
			return err
		case length == LeftOut:
			continue
		case length != item.Size || length > MaxObject:
			return fmt.Errorf("%w: %d bytes for an object of %d", client.ErrMalformed, length, item.Size)
		}
		content = slices.Grow(content[:0], int(item.Size))[:item.Size]
		if _, err := io.ReadFull(frames, content); err != nil {
			return err
		}
		if item.matches(content) {
			take(i, content)
		}
	}
	_, _ = frames.ReadByte() // the end, so that the connection is kept
	return nil
}

func (item Item) matches(content []byte) bool {
	hasher, err := dataone.NewHasher(item.Checksum.Algorithm)
	if err != nil {
		return false
	}
	_, _ = hasher.Write(content) // never fails
	return hasher.Checksum().Equal(item.Checksum)
}
