package chaos

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/testcluster"
)

const turnsPerIdentifier = 32

// workload is the clients and what they saw.
type workload struct {
	f     *testcluster.Federation
	began time.Time
	stale string // the kind of read that is made without a quorum, if any
	turns atomic.Int64

	mu      sync.Mutex
	history []porcupine.Operation
	created map[string][]byte
	unknown int
}

// run is one client, which stays with one CN so that some are always on the
// wrong side of a partition.
func (w *workload) run(ctx context.Context, number int, cn *testcluster.Node, random *rand.Rand) {
	subject := fmt.Sprint("CN=client", number)
	token := w.f.Token(subject)
	user, public, admin := w.f.Client(token, cn), w.f.Client("", cn), w.f.Client(w.f.Admin, cn)
	for notify.Sleep(ctx, time.Duration(random.IntN(20))*time.Millisecond) {
		// All work on the same few identifiers. These change with the work done, so clients meet on a slow machine too.
		newest := int(w.turns.Add(1) / turnsPerIdentifier)
		in := input{id: fmt.Sprint("id-", max(0, newest-random.IntN(5))), subject: subject}
		switch choice := random.IntN(14); {
		case choice == 0:
			w.do(in, "reserve", func(ctx context.Context) (uint64, error) { return 0, user.Reserve(ctx, in.id) })
		case choice < 3:
			w.create(in, w.f.Client(token, w.f.MNs[random.IntN(len(w.f.MNs))]))
		case choice < 6:
			out := w.do(in, "meta", func(ctx context.Context) (uint64, error) {
				m, err := admin.SystemMetadata(ctx, in.id)
				return m.SerialVersion, err
			})
			if in.serial, in.public = out.serial, out.serial%2 == 1; out.serial > 0 {
				policy := testcluster.Allow(dataone.Read, map[bool]string{true: dataone.Public, false: subject}[in.public])
				w.do(in, "share", func(ctx context.Context) (uint64, error) {
					return 0, admin.SetAccessPolicy(ctx, in.id, policy, in.serial)
				})
			}
		case choice < 9:
			w.do(in, "public search", func(ctx context.Context) (uint64, error) { return search(ctx, public, in.id, w.stale == "search") })
		case choice < 10:
			w.do(in, "search", func(ctx context.Context) (uint64, error) { return search(ctx, admin, in.id, false) })
		default:
			request := client.Request{Method: http.MethodGet, Path: "resolve/" + in.id}
			if w.stale == "resolve" {
				request.Query = url.Values{"consistency": {"stale"}}
			}
			w.do(in, "resolve", func(ctx context.Context) (uint64, error) { return 0, public.Call(ctx, request) })
		}
	}
}

func (w *workload) create(in input, mn *client.Client) {
	content := fmt.Appendf(nil, "<eml><dataset><title>%s by %s at %s</title></dataset></eml>", in.id, in.subject, time.Since(w.began))
	m := testcluster.Metadata(in.id, in.subject, content)
	if isMetadata(in.id) {
		m.FormatID = "https://eml.ecoinformatics.org/eml-2.2.0"
	}
	out := w.do(in, "create", func(ctx context.Context) (uint64, error) {
		return 0, mn.Create(ctx, m, bytes.NewReader(content))
	})
	if out == (output{}) {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.created[in.id] = content
	}
}

// awaitObjects returns once the clients have created so many more.
func (w *workload) awaitObjects(t *testing.T, more int) {
	created := func() int {
		w.mu.Lock()
		defer w.mu.Unlock()
		return len(w.created)
	}
	wanted := created() + more
	testcluster.Eventually(t, "new objects", func() error {
		if lacking := wanted - created(); lacking > 0 {
			return fmt.Errorf("%d are lacking", lacking)
		}
		return nil
	})
}

func (w *workload) do(in input, kind string, call func(context.Context) (uint64, error)) (out output) {
	ctx, cancel := context.WithTimeout(context.Background(), 1500*time.Millisecond)
	defer cancel()
	in.kind = kind
	op := porcupine.Operation{Input: in, Call: int64(time.Since(w.began))}
	serial, err := call(ctx)
	op.Return = int64(time.Since(w.began))
	refusal, refused := errors.AsType[*dataone.Error](err)
	switch {
	case err == nil:
		out.serial = serial
	case refused && !refusal.Temporary():
		out.refusal = refusal.Name
	case kind == "meta" || kind == "resolve" || strings.HasSuffix(kind, "search"): // a read without an answer says nothing
		time.Sleep(50 * time.Millisecond)
		return output{unknown: true}
	default:
		out.unknown, op.Return = true, math.MaxInt64
		time.Sleep(100 * time.Millisecond)
	}
	op.Output = out
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.history = append(w.history, op); out.unknown {
		w.unknown++
	}
	return out
}
