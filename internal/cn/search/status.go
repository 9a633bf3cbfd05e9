package search

import (
	"errors"
	"fmt"

	"github.com/dustin/go-humanize"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/cn/coordinator"
	"github.com/cairn-federation/cairn/internal/cn/index"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/internal/store/disk"
)

// Status may be asked of a nil service, which is off.
func (s *Service) Status() api.SearchStatus {
	if s == nil {
		return api.SearchStatus{State: api.SearchOff}
	}
	return s.current().SearchStatus
}

// refusalBy says why an index with this status does not answer.
func refusalBy(s api.SearchStatus) error {
	switch s.State {
	case api.SearchBuilding:
		return dataone.Unavailable("this CN is building its search index, and has done %d%%; try later, or another CN", s.Percent)
	case api.SearchStopped:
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
