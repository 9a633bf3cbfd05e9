package httpapi

import (
	"io"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/mn/member"
	"github.com/cairn-federation/cairn/internal/protocol/parcel"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// formAllowance is how much of an upload's body may be other than the object.
const formAllowance = 1<<20 + 64<<10

// takeWithinQuota reads an upload, and stops a long one as soon as it is plain that the CNs would refuse it.
func (a *mnAPI) takeWithinQuota(c *call, pidField string) (*dataone.SystemMetadata, *blob.Intake, error) {
	to := destination{largest: a.mn.Blobs.Largest(), newStage: a.mn.Stage}
	if c.r.ContentLength >= 0 && c.r.ContentLength <= parcel.MaxObject {
		return c.upload(to, pidField)
	}
	atLeast := c.r.ContentLength - formAllowance
	if c.r.Header.Get("Expect") != "" { // the client waits, and need send nothing
		if _, err := a.mn.Allow(c.ctx(), c.client, c.id, atLeast); err != nil {
			return nil, nil, err
		}
	}
	var allowance *member.Allowance
	defer func() {
		if allowance != nil {
			allowance.End()
		}
	}()
	to.admit = func(content io.Reader, m *dataone.SystemMetadata) (_ io.Reader, err error) {
		pid := string(c.form[pidField])
		if m != nil {
			pid, atLeast = m.Identifier, m.Size
		}
		if dataone.CheckIdentifier(pid) != nil {
			pid = ""
		}
		if allowance, err = a.mn.Allow(c.ctx(), c.client, pid, atLeast); err != nil {
			return nil, err
		}
		return allowance.Meter(content), nil
	}
	return c.upload(to, pidField)
}
