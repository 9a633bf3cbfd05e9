package search

import (
	"errors"
	"fmt"

	"github.com/dustin/go-humanize"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/cn/coordinator"
	"github.com/cairn-federation/cairn/internal/cn/index"
	"github.com/cairn-federation/cairn/internal/store/disk"
)

// State says whether a CN answers searches.
type State string

// The states.
const (
	Off      State = "off"
	Building State = "building"
	Ready    State = "ready"
	Stopped  State = "stopped"
)

// Status is what an operator is told of one CN's index.
type Status struct {
	State State `json:"state"`
	// Percent is how much of the state a building index has been through.
	Percent int `json:"percent"`
	// Problem says why it has stopped.
	Problem string `json:"problem,omitempty"`
	// Counts is set when it is ready.
	Counts *Counts `json:"counts,omitempty"`
}

// Counts are of an index's objects.
type Counts struct {
	Objects int `json:"objects"`
	// Unread objects have bytes that this CN could not get yet, and Unreadable ones bytes that it
	// cannot use. Both are found by their system metadata.
	Unread     int `json:"unread"`
	Unreadable int `json:"unreadable"`
}

// Status may be asked of a nil service, which is off.
func (s *Service) Status() Status {
	if s == nil {
		return Status{State: Off}
	}
	return s.current().Status
}

func (s Status) refusal() error {
	switch s.State {
	case Building:
		return dataone.Unavailable("this CN is building its search index, and has done %d%%; try later, or another CN", s.Percent)
	case Stopped:
		return dataone.Unavailable("this CN's search has stopped: %s; try another CN", s.Problem)
	}
	return dataone.Unavailable("this CN's search index has not caught up with the latest writes within %s; try again", patience)
}

var errNoRoom = errors.New("its disk is nearly full")

// problemOf words an error for anyone to read.
func problemOf(err error) string {
	switch {
	case errors.Is(err, errNoRoom), disk.IsFull(err):
		return errNoRoom.Error()
	case errors.Is(err, index.ErrDamaged):
		return "its index is damaged, and will be built again"
	}
	return "its log has the cause"
}

// checkRoom leaves the log its room, even while a merge has two copies of some segments.
func (s *Service) checkRoom() error {
	const largestMerge = 1 << 30
	free, err := disk.Free(s.dir)
	if err != nil || free >= coordinator.RoomForLog+largestMerge {
		return err
	}
	if needed := coordinator.RoomForLog + min(index.Bytes(s.dir), largestMerge); free < needed {
		return fmt.Errorf("%w: the index needs %s free", errNoRoom, humanize.IBytes(uint64(needed)))
	}
	return nil
}
