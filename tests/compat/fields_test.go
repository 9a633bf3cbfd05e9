package compat

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/testcluster"
)

const (
	alice      = "CN=alice,DC=example"
	standardID = "urn:node:standard"
)

// OpenAPI says only that these routes answer with JSON, so their answers are compared.
func TestJSONFieldsAreKept(t *testing.T) {
	t.Parallel()
	compareBinaries(t, surveyFields,
		"GET /cluster/status $.members[].appliedIndex",
		"GET /cluster/nodes $.nodes[].harvest.finished",
		"GET /cluster/replicas?history=true $.history[].time",
		"GET /cluster/replicas/short $.obstacles[].reason",
		"GET events $.events[].detail",
		"POST batch/resolve $.results[].objectLocation[].url",
		"webhook $.events[].cursor")
}

// scenario brings a federation to a state in which optional fields have values,
// and notes the shape of each answer.
type scenario struct {
	*testcluster.Federation
	t     *testing.T
	alice string // a token
	seen  surface
}

func surveyFields(t *testing.T, program string) surface {
	f := startFederation(t, program, 2)
	s := &scenario{Federation: f, t: t, alice: f.Token(alice), seen: newSurface()}

	delivered := s.addWatches()
	s.addStandardNode()
	s.create("whole", 1)
	s.create("short", 2)
	s.awaitReplica("whole")
	s.awaitReplica("short")
	s.awaitHarvest()

	s.askAboutCluster()
	s.askAboutObjects()
	s.noteDelivery(delivered)
	return s.seen
}

func (s *scenario) askAboutCluster() {
	s.get(s.Admin, "/.well-known/jwks.json")
	s.get(s.Admin, "/cluster/status")
	s.get(s.Admin, "/cluster/caller")
	s.get(s.Admin, "/cluster/nodes")
	s.get(s.Admin, "/cluster/harvest/"+standardID)
	s.get(s.Admin, "/cluster/settings")
	s.send(s.Admin, http.MethodPatch, "/cluster/settings", `{"audit-every": "100h"}`)

	var made struct{ Mark string }
	must(s.t, json.Unmarshal(s.send(s.Admin, http.MethodPost, "/cluster/marks", ""), &made))
	s.ask("GET /cluster/marks/{mark}", s.Admin, client.Request{Method: http.MethodGet, Path: "/cluster/marks/" + made.Mark})
}

func (s *scenario) askAboutObjects() {
	s.get(s.Admin, "/cluster/replicas?history=true")
	s.get(s.Admin, "/cluster/replicas/whole")
	s.get(s.Admin, "/cluster/replicas/short")
	s.get(s.Admin, "events")
	s.get(s.alice, "watches")
	s.send(s.alice, http.MethodPost, "batch/reserve", `{"ids": ["one", "two"]}`)
	s.send(s.alice, http.MethodPost, "batch/resolve", `{"ids": ["whole", "unknown"]}`)
}

func (s *scenario) ask(name, token string, request client.Request) []byte {
	s.t.Helper()
	answer, err := client.JSON[json.RawMessage](s.t.Context(), s.Client(token), request)
	if err != nil {
		s.t.Fatalf("%s: %v", name, err)
	}
	must(s.t, s.seen.addJSON(name, answer))
	return answer
}

func (s *scenario) get(token, path string) {
	s.t.Helper()
	s.send(token, http.MethodGet, path, "")
}

func (s *scenario) send(token, method, path, body string) []byte {
	s.t.Helper()
	return s.ask(method+" "+path, token, client.Request{Method: method, Path: path, Body: []byte(body)})
}

func (s *scenario) create(pid string, replicas int32) {
	content := []byte("the bytes of " + pid)
	m := testcluster.Metadata(pid, alice, content)
	m.ReplicationPolicy = &dataone.ReplicationPolicy{ReplicationAllowed: new(true), NumberReplicas: &replicas}
	must(s.t, s.Client(s.alice, s.MNs[0]).Create(s.t.Context(), m, bytes.NewReader(content)))
}

// awaitReplica reads DataONE's XML, so that a renamed JSON field is reported and not waited for.
func (s *scenario) awaitReplica(pid string) {
	testcluster.Eventually(s.t, "a replica of "+pid, func() error {
		m, err := s.Client(s.alice).SystemMetadata(s.t.Context(), pid)
		if err != nil {
			return err
		}
		for _, r := range m.Replicas {
			if r.MemberNode == s.MNs[1].ID && r.Status == dataone.Completed {
				return nil
			}
		}
		return fmt.Errorf("it has %v", m.Replicas)
	})
}

// addWatches makes a watch of each kind, and returns where the webhook's first delivery will be.
func (s *scenario) addWatches() *atomic.Pointer[[]byte] {
	delivered := new(atomic.Pointer[[]byte])
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		if body, err := io.ReadAll(r.Body); err == nil {
			delivered.CompareAndSwap(nil, &body)
		}
	}))
	s.t.Cleanup(receiver.Close)
	s.Configure(map[string]string{"webhook-hosts": receiver.Listener.Addr().String()})
	s.create("watched", 0)
	for _, field := range []client.Part{client.Field("id", "watched"), client.Field("webhook", receiver.URL)} {
		s.ask("POST watches", s.alice, client.Request{Method: http.MethodPost, Path: "watches", Form: []client.Part{field}})
	}
	return delivered
}

func (s *scenario) noteDelivery(delivered *atomic.Pointer[[]byte]) {
	testcluster.Eventually(s.t, "the webhook", func() error {
		if delivered.Load() == nil {
			return errors.New("nothing was delivered")
		}
		return nil
	})
	must(s.t, s.seen.addJSON("webhook", *delivered.Load()))
}

// addStandardNode registers a node that takes no replicas and whose harvest refuses an object.
func (s *scenario) addStandardNode() {
	server := httptest.NewServer(http.HandlerFunc(listMissingObject))
	s.t.Cleanup(server.Close)
	yearly := dataone.Schedule{Sec: "0", Min: "0", Hour: "0", Mday: "1", Mon: "1", Wday: "?", Year: "*"}
	node := &dataone.Node{
		Type: dataone.MemberNode, State: dataone.StateUp, Identifier: standardID, Name: "Standard", Description: "A standard node",
		BaseURL: server.URL, Subjects: []string{"CN=standard"}, ContactSubjects: []string{alice},
		Synchronize: true, Synchronization: &dataone.Synchronization{Schedule: yearly},
	}
	request := client.Request{Method: http.MethodPost, Path: "node", Form: []client.Part{client.Document("node", node)}}
	must(s.t, s.Client(s.Admin).Call(s.t.Context(), request))
}

// listMissingObject lists one object, and answers everything else with an empty body.
func listMissingObject(w http.ResponseWriter, r *http.Request) {
	if !strings.HasSuffix(r.URL.Path, "/object") {
		return
	}
	m := testcluster.Metadata("missing", alice, nil)
	modified := dataone.TimeOf(time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC))
	list := &dataone.ObjectList{Objects: []dataone.ObjectInfo{{Identifier: m.Identifier, FormatID: m.FormatID, Checksum: m.Checksum, DateSysMetadataModified: modified}}}
	list.Count, list.Total = 1, 1
	_, _ = w.Write(dataone.AppendXML(nil, list))
}

func (s *scenario) awaitHarvest() {
	testcluster.Eventually(s.t, "the harvest", func() error {
		nodes, err := s.Client(s.Admin).Nodes(s.t.Context())
		for _, n := range nodes {
			if n.Identifier == standardID && n.Synchronization.LastCompleteHarvest != 0 {
				return nil
			}
		}
		return errors.Join(err, errors.New("it has not finished"))
	})
}
