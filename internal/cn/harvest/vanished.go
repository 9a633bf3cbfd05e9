package harvest

import (
	"context"
	"errors"
	"hash/maphash"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/audit"
	"github.com/cairn-federation/cairn/internal/cn/members"
)

// listed is the PIDs in a node's whole list, by hash.
type listed map[uint64]bool

var listedSeed = maphash.MakeSeed()

func (l listed) add(pid string)      { l[maphash.String(listedSeed, pid)] = true }
func (l listed) has(pid string) bool { return l[maphash.String(listedSeed, pid)] }

// checkUnlisted audits the copies that a node no longer lists or describes, so that
// a deletion there is noticed by the next harvest and not the next audit.
func (h *harvester) checkUnlisted(ctx context.Context, n *fsm.Node, all listed) error {
	for cursor, more := []byte(nil), true; more && ctx.Err() == nil; more = cursor != nil {
		var unlisted []*fsm.Object
		h.cn.ReadLocal(func(v *fsm.View) {
			var pids []string
			pids, cursor = v.CopiesOn(h.id, cursor, pageSize)
			for _, pid := range pids {
				if all.has(pid) {
					continue
				}
				if o := v.Object(pid); o != nil && o.HeldBy(h.id) {
					unlisted = append(unlisted, o)
				}
			}
		})
		var checks []audit.Check
		for _, o := range unlisted {
			if _, err := h.cn.CopyMetadata(ctx, n, o); errors.Is(err, members.ErrAbsent) {
				checks = append(checks, h.cn.CheckCopy(ctx, n, o))
			}
		}
		if _, err := h.cn.RecordChecks(ctx, n, checks); err != nil {
			return err
		}
	}
	return ctx.Err()
}
