package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// Amend changes one object's rights holder or else its access, whatever others change meanwhile.
func Amend(ctx context.Context, cn *client.Client, id string, edit access.Edit) (*dataone.SystemMetadata, error) {
	var edited dataone.SystemMetadata
	err := changeLatest(ctx, cn, id, func(m *dataone.SystemMetadata) error {
		edited, _ = edit.Apply(m)
		if edit.RightsHolder != "" {
			return putPart(ctx, cn, "owner/", m, client.Field("userId", edit.RightsHolder))
		}
		parts := []client.Part{client.Document("accessPolicy", &dataone.AccessPolicy{Allow: rulesOf(&edited)})}
		if edit.Private || slices.Contains(edit.Revoke, dataone.Public) { // which is a decision even if the object is closed already
			parts = append(parts, client.Field("restrict", "true"))
		}
		return putPart(ctx, cn, "accessRules/", m, parts...)
	})
	return &edited, err
}

// SetReplicas changes how many an object wants, keeps its preferred and blocked nodes, and returns its PID.
func SetReplicas(ctx context.Context, cn *client.Client, id string, number int32) (pid string, err error) {
	err = changeLatest(ctx, cn, id, func(m *dataone.SystemMetadata) error {
		policy := cmp.Or(m.ReplicationPolicy, new(dataone.ReplicationPolicy))
		policy.NumberReplicas, policy.ReplicationAllowed = &number, new(number > 0)
		pid = m.Identifier
		return putPart(ctx, cn, "replicaPolicies/", m, client.Document("policy", policy))
	})
	return pid, err
}

// changeLatest calls change with an object's system metadata, and again if another change came between.
func changeLatest(ctx context.Context, cn *client.Client, id string, change func(*dataone.SystemMetadata) error) error {
	for tries := 1; ; tries++ {
		m, err := cn.SystemMetadata(ctx, id)
		if err != nil {
			return err
		}
		if err := change(m); !errors.Is(err, dataone.VersionMismatch) || tries == 5 {
			return err
		}
	}
}

func putPart(ctx context.Context, cn *client.Client, route string, m *dataone.SystemMetadata, parts ...client.Part) error {
	form := append(parts, client.Field("serialVersion", fmt.Sprint(m.SerialVersion)))
	return cn.Call(ctx, client.Request{Method: http.MethodPut, Path: route + dataone.EscapePath(m.Identifier), Form: form})
}
