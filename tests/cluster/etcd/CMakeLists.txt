millrace_tests(cluster_etcd millrace_test_cluster_support millrace_client millrace_coordinator
               millrace_launcher)
