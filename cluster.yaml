# An autoscaling cluster on AWS, for Ray's cluster launcher. docs/clusters.md has the steps.
#
# Replace the subnet and the security group with your own. The group should admit traffic from
# itself, and SSH from your own network only. Do not delete those lines: Ray would then make a
# group of its own, with SSH open to the world.
cluster_name: raysis
max_workers: 32
upscaling_speed: 2.0
idle_timeout_minutes: 5

provider:
  type: aws
  region: us-west-2
  use_internal_ips: true  # reach it through your VPN or a bastion host
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  head:  # holds the study folder and the coordinator, and runs no simulations
    resources: {CPU: 0}
    node_config:
      InstanceType: m6i.xlarge
      SubnetIds: [subnet-REPLACE]
      SecurityGroupIds: [sg-REPLACE]
      BlockDeviceMappings:
        - DeviceName: /dev/sda1
          Ebs: {VolumeSize: 200, DeleteOnTermination: false}
  simulation:
    min_workers: 0
    max_workers: 32
    resources: {CPU: 32}
    node_config:
      InstanceType: c6i.8xlarge
      SubnetIds: [subnet-REPLACE]
      SecurityGroupIds: [sg-REPLACE]
      InstanceMarketOptions: {MarketType: spot}  # a lost node costs only its runs in flight

file_mounts:
  ~/raysis: .
cluster_synced_files: []
rsync_exclude: ["**/.git", "**/.git/**", "**/.venv", "**/.venv/**", "**/runs", "**/runs/**"]

# Every node needs the same Python (3.11 or newer) and packages, and your simulator's programs.
setup_commands:
  - python3 -m venv ~/venv
  - ~/venv/bin/pip install ~/raysis "ray[default]"
  - grep -q 'venv/bin' ~/.bashrc || echo 'export PATH=~/venv/bin:$PATH' >> ~/.bashrc
head_setup_commands:
  - ~/venv/bin/pip install boto3

head_start_ray_commands:
  - ray stop
  - >-
    ray start --head --port=6379 --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ray stop
  - ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
