package member

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/protocol/parcel"
)

// permitTime is how long the CNs' leave to send small uploads stands. Each is still theirs to refuse.
const permitTime = time.Second

type permit struct {
	session int64
	until   time.Time
}

// MayCreate asks the CNs before so many bytes, or an unknown number if negative, are taken in.
func (m *Member) MayCreate(ctx context.Context, c Caller, length int64) error {
	if err := c.NeedCredentials("create an object"); err != nil {
		return err
	}
	known, _ := m.creators.Get(c.Token)
	if s := m.working(); s != nil && s.Session == known.session && time.Now().Before(known.until) && length >= 0 && length <= parcel.MaxObject {
		return nil
	}
	err := m.For(c).Call(ctx, client.Request{Method: http.MethodGet, Path: mnproto.PathCreate})
	if errors.Is(err, dataone.ServiceFailure) && !client.Temporary(err) { // the node awaits its disk
		return dataone.Unavailable("%s", dataone.Describe(err))
	}
	if err != nil {
		return Unreached(err)
	}
	s, err := m.accepted(ctx)
	if err == nil && c.Token != "" {
		m.creators.Add(c.Token, permit{s.Session, time.Now().Add(permitTime)})
	}
	return err
}

// register has the CNs record an upload, and returns its record unless it is a draft.
func (s *slot) register(ctx context.Context, c Caller, creation mnproto.Creation, isDraft bool) (record *dataone.SystemMetadata, err error) {
	defer func() {
		if err != nil {
			s.creators.Remove(c.Token)
		}
	}()
	creation.Upload = c.Upload
	key := cmp.Or(c.IdempotencyKey, uuid.Must(uuid.NewV7()).String()) // the system's randomness never fails
	message, err := json.Marshal(mnproto.Registration{Creation: creation, Draft: isDraft, Token: c.Token, Address: c.Address, UserAgent: c.UserAgent, IdempotencyKey: key})
	if err != nil {
		return nil, err
	}
	if c.Token == "" || len(message) > mnproto.MaxRegistration {
		return s.registerAlone(ctx, c, creation, isDraft)
	}
	answer, err := askTogether(ctx, s.registrations, message)
	if answer.Refusal != nil {
		return nil, answer.Refusal
	}
	return answer.Meta, err
}

func (m *Member) registerAlone(ctx context.Context, c Caller, creation mnproto.Creation, isDraft bool) (*dataone.SystemMetadata, error) {
	path := mnproto.PathCreate
	if isDraft {
		path = mnproto.PathDraft
	}
	created, err := client.Post[mnproto.Created](ctx, m.For(c), path, creation)
	return created.Meta, err
}

func (m *Member) sendRegistrations(messages [][]byte) ([]mnproto.Registered, error) {
	body := slices.Concat([]byte("["), bytes.Join(messages, []byte(",")), []byte("]"))
	answers, err := client.JSON[[]mnproto.Registered](m.ctx, m.cn, client.Request{Method: http.MethodPost, Path: mnproto.PathRegister, Body: body})
	return answers, aboutTheNode(err)
}

// Uploader returns the subject of a caller who may create objects here.
func (m *Member) Uploader(ctx context.Context, c Caller) (string, error) {
	if err := m.MayCreate(ctx, c, -1); err != nil {
		return "", err
	}
	if c.Token == "" {
		return c.Certified, nil
	}
	caller, err := client.JSON[struct{ Subject string }](ctx, m.For(c), client.Request{Method: http.MethodGet, Path: "/cluster/caller"})
	return caller.Subject, Unreached(err)
}
