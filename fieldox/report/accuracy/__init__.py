"""The accuracy study: probes and oximeters against blood or a reference oximeter."""
