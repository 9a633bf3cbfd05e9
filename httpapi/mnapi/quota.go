package mnapi

import (
	"io"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/mn/member"
	"github.com/cairn-federation/cairn/internal/protocol/parcel"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// formAllowance is how much of an upload's body may be other than the object.
const formAllowance = 1<<20 + 64<<10

// takeWithinQuota reads an upload, and stops a long one as soon as it is plain that the CNs would refuse it.
func (a *mnAPI) takeWithinQuota(c *call, pidField string) (*dataone.SystemMetadata, *blob.Intake, error) {
	to := httpapi.Destination{Largest: a.mn.Blobs.Largest(), NewStage: a.mn.Stage}
	if c.Request.ContentLength >= 0 && c.Request.ContentLength <= parcel.MaxObject {
		return c.ReadUpload(to, pidField)
	}
	atLeast := c.Request.ContentLength - formAllowance
	if c.Request.Header.Get("Expect") != "" { // the client waits, and need send nothing
		if _, err := a.mn.Allow(c.Context(), c.client, c.ID, atLeast); err != nil {
			return nil, nil, err
		}
	}
	var allowance *member.Allowance
	defer func() {
		if allowance != nil {
			allowance.End()
		}
	}()
	to.Admit = func(content io.Reader, m *dataone.SystemMetadata) (_ io.Reader, err error) {
		pid := string(c.Form[pidField])
		if m != nil {
			pid, atLeast = m.Identifier, m.Size
		}
		if dataone.CheckIdentifier(pid) != nil {
			pid = ""
		}
		if allowance, err = a.mn.Allow(c.Context(), c.client, pid, atLeast); err != nil {
			return nil, err
		}
		return allowance.Meter(content), nil
	}
	return c.ReadUpload(to, pidField)
}
